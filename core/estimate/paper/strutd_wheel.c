#include "strutd_wheel.h"

#include <math.h>

/* Keeps decaying values clear of subnormal numbers, which are slow. */
static const float kNegligible = 1e-6f;

/* The history holds the changes of pressure twice over, so that the smoother reads them in one run, and then
 * the pressures. */
void StrutdResetTracker(const struct StrutdSmoother* smoother, struct StrutdTracker* tracker, float* history,
                        float pressure_pa) {
  const int count = smoother->tap_count;
  for (int i = 0; i < kStrutdHistoryPerTap * count; ++i) history[i] = i < 2 * count ? 0.0f : pressure_pa;
  tracker->newest = 0;
  tracker->bridged_samples = 0;
  tracker->mean_pa = pressure_pa;
  tracker->mean_weight = 0.0f;
  tracker->rate_power = kNegligible;
  tracker->acceleration_power = kNegligible;
}

static void Remember(const struct StrutdSmoother* smoother, struct StrutdTracker* tracker, float* history,
                     float pressure_pa, bool good) {
  const int count = smoother->tap_count;
  const int previous = tracker->newest;
  const int newest = (previous == 0 ? count : previous) - 1;
  const bool previous_good = tracker->bridged_samples <= count;
  float* const pressures_pa = history + 2 * count;
  float change_pa = pressure_pa - pressures_pa[previous];
  if (!good || !previous_good) {
    change_pa = fabsf(history[previous]) > kNegligible ? history[previous] * smoother->change_fade : 0.0f;
  }
  history[newest] = change_pa;
  history[newest + count] = change_pa;
  pressures_pa[newest] = pressure_pa;
  tracker->newest = newest;
  if (!good) {
    tracker->bridged_samples = count + 1;
  } else if (tracker->bridged_samples > 0) {
    --tracker->bridged_samples;
  }
}

/* The mean's weight builds up from nothing and fades during a fault, so that after a start or a long fault
 * the mean is that of the new readings alone. */
static void TrackMeanAndFrequency(const struct StrutdSmoother* smoother, struct StrutdTracker* tracker,
                                  struct StrutdSignal* signal) {
  if (tracker->bridged_samples == 0) {
    const float rate = signal->rate_pa_per_s;
    const float acceleration = signal->acceleration_pa_per_s2;
    tracker->mean_weight = tracker->mean_weight * smoother->mean_decay + 1.0f;
    tracker->mean_pa += (signal->pressure_pa - tracker->mean_pa) / tracker->mean_weight;
    tracker->rate_power += smoother->power_gain * (rate * rate + kNegligible - tracker->rate_power);
    tracker->acceleration_power +=
        smoother->power_gain * (acceleration * acceleration + kNegligible - tracker->acceleration_power);
  } else if (tracker->mean_weight > kNegligible) {
    tracker->mean_weight *= smoother->mean_decay;
  }
  signal->mean_pa = tracker->mean_pa;
  signal->frequency_radps = StrutdClamp(sqrtf(tracker->acceleration_power / tracker->rate_power),
                                        smoother->min_frequency_radps, smoother->max_frequency_radps);
}

void StrutdSmooth(const struct StrutdSmoother* smoother, struct StrutdTracker* tracker, float* history,
                  float pressure_pa, bool good, struct StrutdSignal* signal) {
  Remember(smoother, tracker, history, pressure_pa, good);

  const int count = smoother->tap_count;
  const float* change_pa = history + tracker->newest;
  float correction_pa = 0.0f;
  float rate = 0.0f;
  float acceleration = 0.0f;
  for (const struct StrutdTap* tap = smoother->taps; tap != smoother->taps + count; ++tap, ++change_pa) {
    correction_pa += tap->pressure * *change_pa;
    rate += tap->rate_per_s * *change_pa;
    acceleration += tap->acceleration_per_s2 * *change_pa;
  }

  const int lagged = tracker->newest + smoother->lag_samples;
  const float reading_pa = history[2 * count + (lagged < count ? lagged : lagged - count)];
  /* The smoother overshoots a step, which must not take the pressure below zero. */
  signal->pressure_pa = correction_pa > -0.5f * reading_pa ? reading_pa + correction_pa : 0.5f * reading_pa;
  signal->rate_pa_per_s = rate;
  signal->acceleration_pa_per_s2 = acceleration;
  TrackMeanAndFrequency(smoother, tracker, signal);
}

void StrutdLimitTravel(const struct StrutdStops* stops, struct StrutdStrut* strut) {
  if (strut->travel_m > stops->topped_out_m && strut->travel_m < stops->bottomed_m) return;
  strut->flags |= kStrutdEndStop;
  strut->travel_m = StrutdClamp(strut->travel_m, 0.0f, stops->stroke_m);
}

/* What the strut presses on its hub with, and how that hub accelerates towards the body. */
struct Hub {
  float force_n;
  float acceleration_mps2;
};

static inline struct Hub HubOf(const struct StrutdAxle* axle, const struct StrutdStrut* strut) {
  const float position = strut->travel_m * axle->cells_per_m;
  const int cell = (int)position < kStrutdRatioCells ? (int)position : kStrutdRatioCells - 1;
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
