#include "strutd_ecu.h"

#include <math.h>

/* With both wheels in the air nothing is transferred. */
static const float kTinyN = 1e-3f;

void StrutdStart(struct StrutdState* state) {
  for (int index = 0; index < STRUTD_WHEELS; ++index) {
    struct StrutdWheelState* const wheel = &state->wheels[index];
    wheel->pressure_pa = kStrutdTruck.wheels[index].resting_pa;
    wheel->previous_pa = NAN;
    wheel->unchanged_samples = 0;
    wheel->last_fault = 0;
  }
  state->steps = 0;
  state->changed_wheels = 0;
  state->temperature = StrutdLocateTemperature(&kStrutdTruck.temperatures, STRUTD_TEMPERATURE_C);
}

/* Returns the reading's fault, if any. A parked truck's sensors may rightly stand still, so a reading counts
 * towards frozen only while the `others_move`. */
static uint32_t TakeReading(const struct StrutdWheel* sensor, struct StrutdWheelState* wheel,
                            float reading_pa, bool others_move, int* changed_wheels) {
  const float pressure_pa = sensor->gain * reading_pa + sensor->offset_pa;
  const float step_pa = pressure_pa - wheel->previous_pa;
  /* Positive for a spike. */
  const float excess_pa2 = step_pa * step_pa - kStrutdTruck.leap_limit * pressure_pa * wheel->previous_pa;
  if (!(reading_pa < kStrutdTruck.saturated_pa && pressure_pa > sensor->type->lowest_pa)) {
    if (!(excess_pa2 > 0.0f) && reading_pa >= kStrutdTruck.saturated_pa &&
        reading_pa < kStrutdTruck.impossible_pa) {
      wheel->pressure_pa = sensor->gain * kStrutdTruck.full_scale_pa + sensor->offset_pa;
    }
    wheel->previous_pa = NAN;
    return isfinite(reading_pa) ? kStrutdOutOfRange : kStrutdSensorFault;
  }
  wheel->previous_pa = pressure_pa;
  if (excess_pa2 > 0.0f) return kStrutdOutOfRange;
  if (pressure_pa != wheel->pressure_pa) {
    wheel->pressure_pa = pressure_pa;
    wheel->unchanged_samples = 0;
    ++*changed_wheels;
    return 0;
  }
  if (wheel->unchanged_samples >= kStrutdTruck.frozen_samples) return kStrutdSensorFault;
  if (others_move) ++wheel->unchanged_samples;
  return 0;
}

static void SolveStruts(struct StrutdState* state, const float* readings_pa, struct StrutdStrut* struts) {
  const bool others_move = 2 * state->changed_wheels >= STRUTD_WHEELS;
  int changed_wheels = 0;
  for (int index = 0; index < STRUTD_WHEELS; ++index) {
    const struct StrutdWheel* const sensor = &kStrutdTruck.wheels[index];
    const struct StrutdStrutType* const type = sensor->type;
    struct StrutdWheelState* const wheel = &state->wheels[index];
    const uint32_t fault = TakeReading(sensor, wheel, readings_pa[index], others_move, &changed_wheels);

    if (state->steps == 0)
      StrutdResetTracker(&type->smoother, &wheel->tracker, wheel->history, wheel->pressure_pa);

    const struct StrutdSignal signal =
        StrutdSmooth(&type->smoother, &wheel->tracker, wheel->history, wheel->pressure_pa, fault == 0);
    StrutdLookUp(&type->table, &signal, &state->temperature, &struts[index]);
    StrutdLimitTravel(&type->stops, &struts[index]);
    if (wheel->tracker.bridged_samples > 0) {
      if (fault != 0) wheel->last_fault = fault;
      struts[index].flags |= wheel->last_fault;
    }
  }
  state->changed_wheels = changed_wheels;
}

static void TransferLoads(struct StrutdResult* result) {
  float difference_n = 0.0f;
  float total_n = kTinyN;
  for (int axle = 0; axle < STRUTD_AXLES; ++axle) {
    struct StrutdStrut* const struts = &result->struts[2 * axle];
    float* const loads_n = &result->load_n[2 * axle];
    StrutdAxleLoads(&kStrutdTruck.axles[axle], struts, loads_n);
    if (loads_n[0] < kStrutdTruck.lifted_below_n) struts[0].flags |= kStrutdWheelLift;
    if (loads_n[1] < kStrutdTruck.lifted_below_n) struts[1].flags |= kStrutdWheelLift;
    result->axle_ltr[axle] = (loads_n[1] - loads_n[0]) / (loads_n[1] + loads_n[0] + kTinyN);
    difference_n += loads_n[1] - loads_n[0];
    total_n += loads_n[1] + loads_n[0];
  }
  result->ltr = difference_n / total_n;
}

void StrutdStep(struct StrutdState* state, const float* readings_pa, float temperature_c,
                struct StrutdResult* result) {
  if (temperature_c >= kStrutdTruck.coldest_c && temperature_c <= kStrutdTruck.hottest_c) {
    state->temperature = StrutdLocateTemperature(&kStrutdTruck.temperatures, temperature_c);
  }
  SolveStruts(state, readings_pa, result->struts);
  if (STRUTD_AXLES == 0)
    result->load_n[0] = result->axle_ltr[0] = 0.0f; /* A strut on a bench has no wheel. */
  TransferLoads(result);

  uint32_t flags = kStrutdTruck.steady_flags;
  if (state->steps < kStrutdTruck.warm_up_samples) {
    ++state->steps;
    flags |= kStrutdWarmingUp;
  }
  for (int index = 0; index < STRUTD_WHEELS; ++index) flags |= result->struts[index].flags;
  result->flags = flags;
}
