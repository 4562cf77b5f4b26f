/* Wheel loads and the load transfer ratio from strut pressures, for a chassis controller.
 * C99 in single precision, with no heap, recursion or operating system. Compile every .c file of this folder.
 *
 *   static struct StrutdState state;
 *   StrutdStart(&state);
 *   // Then STRUTD_SAMPLE_RATE_HZ times a second:
 *   StrutdStep(&state, readings_pa, STRUTD_TEMPERATURE_C, &result);
 *
 * Wheels are in the order 1L, 1R, 2L, 2R, ... from the front. */
#ifndef STRUTD_ECU_H_
#define STRUTD_ECU_H_

#include "strutd_profile.h"
#include "strutd_table.h"
#include "strutd_wheel.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The truck STRUTD_LAG_SAMPLES before the newest reading. */
struct StrutdResult {
  float load_n[STRUTD_WHEELS];              /* Vertical, at the ground; never negative. */
  struct StrutdStrut struts[STRUTD_WHEELS]; /* Each with its wheel's flags. */
  float axle_ltr[(STRUTD_WHEELS + 1) / 2];
  float ltr;      /* (right loads - left loads) / all loads: positive in a left turn. */
  uint32_t flags; /* Those of the truck and of every wheel; see strutd_wheel.h. Check them before acting. */
};

struct StrutdWheelState {
  struct StrutdTracker tracker;
  struct StrutdReading history[STRUTD_HISTORY];
  float pressure_pa; /* Absolute and calibrated; held during a fault. */
  float previous_pa; /* NAN if the previous sample was out of range. */
  int unchanged_samples;
  uint32_t last_fault;
};

struct StrutdState {
  struct StrutdWheelState wheels[STRUTD_WHEELS];
  int steps; /* Stops counting once warm. */
  int changed_wheels;
  struct StrutdTemperature temperature;
};

/* Call it before the first step, and again after a break in the samples. */
void StrutdStart(struct StrutdState* state);

/* `readings_pa` has one reading for each wheel, gauge or absolute as the profile's sensors report it. Pass
 * NAN for one that did not arrive. `temperature_c` is the oil's; with NAN, the last one holds. */
void StrutdStep(struct StrutdState* state, const float* readings_pa, float temperature_c,
                struct StrutdResult* result);

/* The rest describes the truck, and strutd_profile.c fills it in. */

struct StrutdStrutType {
  struct StrutdSmoother smoother;
  struct StrutdTable table;
  struct StrutdStops stops;
  float lowest_pa; /* A lower pressure is a broken wire or an empty strut. */
};

struct StrutdWheel {
  const struct StrutdStrutType* type;
  float gain; /* absolute pressure = gain reading + offset_pa */
  float offset_pa;
  float resting_pa; /* Assumed until the first good reading. */
};

struct StrutdTruck {
  struct StrutdWheel wheels[STRUTD_WHEELS];
  const struct StrutdAxle* axles;
  struct StrutdTemperatureAxis temperatures;
  float saturated_pa; /* These three are readings. */
  float full_scale_pa;
  float impossible_pa;
  float leap_limit; /* On (a - b)^2 / (a b) for successive pressures, which bounds their ratio both ways. */
  float coldest_c;
  float hottest_c;
  float lifted_below_n;
  int frozen_samples;
  int warm_up_samples;
  uint32_t steady_flags;
};

extern const struct StrutdTruck kStrutdTruck;

#ifdef __cplusplus
}
#endif

#endif /* STRUTD_ECU_H_ */
