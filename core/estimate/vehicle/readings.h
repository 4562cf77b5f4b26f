#pragma once

#include <cstdint>

#include "core/estimate/estimate.h"

namespace strutd::vehicle {

/// What the strut layer and the optional inputs showed since the filter's last step.
struct Readings {
  // By wheel: means over the step.
  WheelValues support_n;  ///< The strut's force, at the wheel.
  WheelValues pressure_pa;
  WheelValues travel_m;  ///< If the strut held the profile's gas; not bounded by the stroke.

  WheelValues gas_k{};          ///< 0 if the method does not follow it.
  WheelValues ratio;            ///< The motion ratio.
  std::uint32_t blind = 0;      ///< A bit for each wheel whose strut cannot be believed,
  std::uint32_t saturated = 0;  ///< and for each that carries at least what it shows.

  bool sparse = false;  ///< Most samples are interpolated, and show nothing of the road.

  float speed_mps = kMissing;
  float lateral_mps2 = kMissing;
  AuxiliaryInputs auxiliary;  ///< Accelerations and the yaw rate are means; the rest are the latest.
};

[[nodiscard]] constexpr bool Has(std::uint32_t wheels, std::size_t wheel) {
  return ((wheels >> wheel) & 1U) != 0;
}

/// The sensor checks hold a saturated reading at exactly full scale.
[[nodiscard]] inline bool IsSaturated(const Profile& profile, const Estimate& due, std::size_t wheel) {
  const std::size_t sensor = profile.SensorWheel(wheel);
  const SensorCorrection correction =
      sensor < profile.corrections.size() ? profile.corrections[sensor] : SensorCorrection{};
  const double full_scale_pa =
      correction.gain * profile.sensor.full_scale_pa + correction.offset_pa + profile.SensorZeroPa();
  return (due.wheel_flags[wheel] & flag::kOutOfRange) != 0 && due.pressure_pa[wheel] > 0.9999 * full_scale_pa;
}

/// Averages the optional inputs that are noisy enough to need it. One missing sample makes its mean missing.
class InputMeans {
 public:
  void Add(const Estimate& due) {
    ++samples_;
    lateral_mps2_ += due.lateral_mps2;
    accel_x_mps2_ += due.auxiliary.accel_x_mps2;
    accel_z_mps2_ += due.auxiliary.accel_z_mps2;
    yaw_rate_radps_ += due.auxiliary.yaw_rate_radps;
  }

  /// Fills the optional inputs in, and starts anew. Returns each sample's weight in a mean.
  float Take(const Estimate& due, Readings& readings) {
    const float per_sample = 1 / static_cast<float>(samples_);
    readings.sparse = (due.flags & flag::kTooSlowToWarn) != 0;
    readings.speed_mps = due.vehicle_speed_mps;
    readings.lateral_mps2 = lateral_mps2_ * per_sample;
    readings.auxiliary = due.auxiliary;
    readings.auxiliary.accel_x_mps2 = accel_x_mps2_ * per_sample;
    readings.auxiliary.accel_z_mps2 = accel_z_mps2_ * per_sample;
    readings.auxiliary.yaw_rate_radps = yaw_rate_radps_ * per_sample;
    *this = {};
    return per_sample;
  }

 private:
  int samples_ = 0;
  float lateral_mps2_ = 0;
  float accel_x_mps2_ = 0;
  float accel_z_mps2_ = 0;
  float yaw_rate_radps_ = 0;
};

}  // namespace strutd::vehicle
