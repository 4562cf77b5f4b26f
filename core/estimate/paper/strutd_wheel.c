#include "strutd_wheel.h"

#include <math.h>

/* Keeps decaying values clear of subnormal numbers, which are slow. */
static const float kNegligible = 1e-6f;

void StrutdResetTracker(const struct StrutdSmoother* smoother, struct StrutdTracker* tracker,
                        struct StrutdReading* history, float pressure_pa) {
  const struct StrutdReading standing = {pressure_pa, 0.0f};
  for (int i = 0; i < 2 * smoother->span; ++i) history[i] = standing;
  tracker->newest = 0;
  tracker->bridged_samples = 0;
  tracker->mean_pa = pressure_pa;
  tracker->mean_weight = 0.0f;
  tracker->rate_power = kNegligible;
  tracker->acceleration_power = kNegligible;
  tracker->excess_power = 0.0f;
}

/* Returns the newest reading; older ones follow it. */
static const struct StrutdReading* Remember(const struct StrutdSmoother* smoother,
                                            struct StrutdTracker* tracker, struct StrutdReading* history,
                                            float pressure_pa, bool good) {
  const int span = smoother->span;
  tracker->newest = (tracker->newest == 0 ? span : tracker->newest) - 1;
  struct StrutdReading* const newest = history + tracker->newest;
  float change_pa = pressure_pa - newest[smoother->stride].pressure_pa;
  if (!good || tracker->bridged_samples > 0) {
    tracker->bridged_samples = good ? tracker->bridged_samples - 1 : span + 1;
    if (tracker->bridged_samples > span - smoother->stride) {
      change_pa =
          fabsf(newest[1].change_pa) > kNegligible ? newest[1].change_pa * smoother->change_fade : 0.0f;
    }
  }
  newest[0].pressure_pa = newest[span].pressure_pa = pressure_pa;
  newest[0].change_pa = newest[span].change_pa = change_pa;
  return newest;
}

/* The mean's weight builds up from nothing and fades during a fault, so that after a start or a long fault
 * the mean is that of the new readings alone. */
static void Track(const struct StrutdSmoother* smoother, struct StrutdTracker* tracker,
                  const struct StrutdSignal* signal) {
  if (tracker->bridged_samples > 0) {
    if (tracker->mean_weight > kNegligible) tracker->mean_weight *= smoother->mean_decay;
    return;
  }
  const float rate = signal->rate_pa_per_s;
  const float acceleration = signal->acceleration_pa_per_s2;
  const float decay = smoother->power_decay;
  tracker->mean_weight = tracker->mean_weight * smoother->mean_decay + 1.0f;
  tracker->mean_pa += (signal->pressure_pa - tracker->mean_pa) / tracker->mean_weight;
  tracker->rate_power = (tracker->rate_power + kNegligible) * decay + rate * rate;
  tracker->acceleration_power =
      (tracker->acceleration_power + kNegligible) * decay + acceleration * acceleration;
}

/* The taps suit a laden strut. An empty one is so soft that their noise would pass for tonnes of inertia, so
 * p'' is weighted by the share of its recent power that is not noise (a Wiener gain). */
static float SignalShare(const struct StrutdSmoother* smoother, struct StrutdTracker* tracker,
                         float acceleration) {
  const float noise = smoother->acceleration_noise_power;
  const float follow = 4.0f * (1.0f - smoother->power_decay); /* Over a quarter of a second. */
  tracker->excess_power += follow * (acceleration * acceleration - noise - tracker->excess_power);
  return tracker->excess_power > 0.0f ? tracker->excess_power / (tracker->excess_power + noise) : 0.0f;
}

struct StrutdSignal StrutdSmooth(const struct StrutdSmoother* smoother, struct StrutdTracker* tracker,
                                 struct StrutdReading* history, float pressure_pa, bool good) {
  const struct StrutdReading* const newest = Remember(smoother, tracker, history, pressure_pa, good);
  const struct StrutdReading* reading = newest + smoother->first_tap_age;
  float rate = smoother->taps[0].rate_per_s * reading->change_pa;
  float acceleration = smoother->taps[0].acceleration_per_s2 * reading->change_pa;
#ifdef __GNUC__
#pragma GCC unroll 16
#endif
  for (int tap = 1; tap < kStrutdTaps; ++tap) {
    reading += smoother->stride;
    rate += smoother->taps[tap].rate_per_s * reading->change_pa;
    acceleration += smoother->taps[tap].acceleration_per_s2 * reading->change_pa;
  }

  /* To second order the sensor reads  p - delay p' + delay^2 p'' / 2. Undoing that overshoots a step, which
   * must not take the pressure below zero. */
  const float delay_s = smoother->sensor_delay_s;
  const float half_pa = 0.5f * newest[smoother->lag_samples].pressure_pa;
  const float rest_pa = half_pa + delay_s * (rate - 0.5f * delay_s * acceleration);
  struct StrutdSignal signal = {half_pa + fabsf(rest_pa), rate, acceleration, 0.0f, 0.0f};
  Track(smoother, tracker, &signal);
  signal.mean_pa = tracker->mean_pa;
  signal.frequency_radps = sqrtf(tracker->acceleration_power / tracker->rate_power);
  signal.acceleration_pa_per_s2 *= SignalShare(smoother, tracker, acceleration);
  return signal;
}

/* What the strut presses on its hub with, and how that hub accelerates towards the body. */
struct Hub {
  float force_n;
  float acceleration_mps2;
};

static inline struct Hub HubOf(const struct StrutdAxle* axle, const struct StrutdStrut* strut) {
  const float position = strut->travel_m * axle->cells_per_m;
  const int cell = (int)position;
  const float rise = axle->ratios[cell + 1] - axle->ratios[cell];
  const float ratio = axle->ratios[cell] + rise * (position - (float)cell);
  const float ratio_rate_per_s = rise * axle->cells_per_m * strut->speed_mps;
  const struct Hub hub = {ratio * strut->force_n,
                          (strut->acceleration_mps2 - strut->speed_mps * ratio_rate_per_s / ratio) / ratio};
  return hub;
}

void StrutdAxleLoads(const struct StrutdAxle* axle, const struct StrutdStrut* struts, float* loads_n) {
  const struct Hub left = HubOf(axle, &struts[0]);
  const struct Hub right = HubOf(axle, &struts[1]);
  const float sum_n =
      left.force_n + right.force_n + axle->heave_mass_kg * (left.acceleration_mps2 + right.acceleration_mps2);
  const float difference_n = axle->roll_lever * (right.force_n - left.force_n) +
                             axle->roll_mass_kg * (right.acceleration_mps2 - left.acceleration_mps2);
  const float left_n = axle->unsprung_weight_n + 0.5f * (sum_n - difference_n);
  const float right_n = axle->unsprung_weight_n + 0.5f * (sum_n + difference_n);
  loads_n[0] = left_n > 0.0f ? left_n : 0.0f;
  loads_n[1] = right_n > 0.0f ? right_n : 0.0f;
}
