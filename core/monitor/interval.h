#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/estimate/estimate.h"

namespace strutd::monitor {

/// The monitors decide on summaries of about these lengths, not on every sample.
inline constexpr double kShortIntervalS = 0.05;
inline constexpr double kLongIntervalS = 0.5;

/// The share of the way to its input that a first-order filter goes in one step.
[[nodiscard]] inline float FilterGain(float step_s, float time_constant_s) {
  return std::min(step_s / (time_constant_s + step_s / 2), 1.0F);
}

/// False for an estimate that a program made up from wheel loads alone, without an Estimator.
[[nodiscard]] inline bool HasVehicleState(const Estimate& estimate) {
  return estimate.vehicle.centre_height_m != 0;
}

struct WheelInterval {
  float load_n = 0;
  float load_variance_n2 = 0;
  float peak_load_n = 0;
  float pressure_pa = 0;
  Flags flags = 0;
  float good_share = 0;       ///< Of the readings.
  float out_of_range_pa = 0;  ///< The highest pressure that stood in for one out of range.
};

/// A run of estimates: means, peaks and every flag. It holds sums until Close().
struct Interval {
  explicit Interval(std::size_t wheel_count) : wheels(wheel_count) {}

  void Add(const Estimate& estimate) {
    for (std::size_t index = 0; WheelInterval & wheel : wheels) {
      const float load_n = estimate.load_n[index];
      wheel.load_n += load_n;
      wheel.load_variance_n2 += load_n * load_n;
      wheel.peak_load_n = std::max(wheel.peak_load_n, load_n);
      wheel.pressure_pa += estimate.pressure_pa[index];
      wheel.flags |= estimate.wheel_flags[index++];
    }
    if ((estimate.flags & flag::kBadReading) != 0) [[unlikely]]
      AddBadReadings(estimate);
    vehicle_ltr += estimate.vehicle.ltr;
    flags |= estimate.flags;
    peak_ltr = std::max(peak_ltr, std::abs(estimate.ltr));
    ++count;
  }

  void AddBadReadings(const Estimate& estimate);

  /// Takes a shorter, closed interval as one sample.
  void Add(const Interval& part);

  /// `last` is the newest estimate, and `step_s` the time from one Add() to the next.
  void Close(const Estimate& last, float step_s);
  void Clear();

  [[nodiscard]] float TotalLoadN() const;
  /// The vehicle filter's mean, or without one that of the mean loads.
  [[nodiscard]] float Ltr() const;

  std::vector<WheelInterval> wheels;
  int count = 0;
  Flags flags = 0;
  float peak_ltr = 0;  ///< In magnitude.
  float duration_s = 0;
  // As at the end.
  std::int64_t time_ns = 0;
  float speed_mps = kMissing;  ///< In magnitude.
  float lateral_mps2 = kMissing;
  float temperature_c = 0;
  float load_sd_n = kMissing;  ///< Of the least certain wheel; kMissing from the paper's methods.
  float vehicle_ltr = 0;
  float vehicle_ltr_sd = kMissing;  ///< kMissing without a vehicle filter.
};

}  // namespace strutd::monitor
