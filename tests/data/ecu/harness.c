/* Runs the exported estimator on an MPS2 AN386 board (Cortex-M4F) under QEMU, with files by semihosting.
 * input.bin: for each sample, a reading for each wheel and the temperature.
 * output.bin: for each sample, each wheel's load, each wheel's force, the LTR, the flags, and the
 * instructions that the step took. All are floats. */
#include <stdint.h>
#include <stdio.h>

#include "strutd_ecu.h"

#define REGISTER(address) (*(volatile uint32_t*)(address))
#define COPROCESSOR_ACCESS REGISTER(0xE000ED88)
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define SYSTICK_VALUE REGISTER(0xE000E018)
#define SYSTICK_MASK 0xFFFFFFu

extern void _start(void);

static void Reset(void) {
  COPROCESSOR_ACCESS |= 0xFu << 20;
  __asm volatile("dsb\n isb");
  _start();
}

static const struct {
  uint32_t stack_top;
  void (*reset)(void);
} kVectors __attribute__((section(".vectors"), used)) = {0x20400000, Reset};

static uint32_t TicksSince(uint32_t start) { return (start - SYSTICK_VALUE) & SYSTICK_MASK; }

/* With -icount, QEMU's clock advances by a fixed time for each instruction. A loop of known length gives the
 * scale. */
static float TicksPerInstruction(uint32_t turns) {
  const float instructions = 2.0f * (float)turns;
  const uint32_t start = SYSTICK_VALUE;
  __asm volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc");
  return (float)TicksSince(start) / instructions;
}

int main(void) {
  FILE* const input = fopen("input.bin", "rb");
  FILE* const output = fopen("output.bin", "wb");
  if (input == NULL || output == NULL) return 1;

  SYSTICK_RELOAD = SYSTICK_MASK;
  SYSTICK_VALUE = 0;
  SYSTICK_CONTROL = 5; /* On, from the processor's clock, with no interrupt. */
  const float ticks_per_instruction = TicksPerInstruction(100000);
  const float agreement = TicksPerInstruction(1000) / ticks_per_instruction;
  if (!(agreement > 0.99f && agreement < 1.01f)) return 2;

  static struct StrutdState state;
  StrutdStart(&state);
  float sample[STRUTD_WHEELS + 1];
  while (fread(sample, sizeof sample, 1, input) == 1) {
    struct StrutdResult result;
    const uint32_t start = SYSTICK_VALUE;
    StrutdStep(&state, sample, sample[STRUTD_WHEELS], &result);
    const uint32_t ticks = TicksSince(start);

    const float summary[] = {result.ltr, (float)result.flags, (float)ticks / ticks_per_instruction};
    fwrite(result.load_n, sizeof result.load_n, 1, output);
    for (int wheel = 0; wheel < STRUTD_WHEELS; ++wheel)
      fwrite(&result.struts[wheel].force_n, sizeof(float), 1, output);
    fwrite(summary, sizeof summary, 1, output);
  }
  return fclose(output) == 0 ? 0 : 1;
}
