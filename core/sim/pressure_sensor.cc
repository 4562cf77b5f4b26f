#include "core/sim/pressure_sensor.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace strutd::sim {

PressureSensor::PressureSensor(const Profile& profile, const WheelDeviation& deviation, bool ideal,
                               double step_s, double pressure_pa)
    : sensor_(profile.sensor),
      zero_pa_(profile.SensorZeroPa()),
      gain_(deviation.sensor_gain),
      offset_pa_(deviation.sensor_offset_pa),
      ideal_(ideal),
      filtered_pa_(pressure_pa) {
  const double cycles_per_step = sensor_.low_pass_hz * step_s;
  if (ideal || cycles_per_step <= 0 || cycles_per_step > 0.4) return;
  // The bilinear transform, exact at the corner.
  const double k = std::tan(std::numbers::pi * cycles_per_step);
  const double scale = 1 / (1 + std::numbers::sqrt2 * k + k * k);
  input_gain_ = k * k * scale;
  first_feedback_ = 2 * (k * k - 1) * scale;
  second_feedback_ = (1 - std::numbers::sqrt2 * k + k * k) * scale;
  first_state_pa_ = (1 - input_gain_) * pressure_pa;
  second_state_pa_ = (input_gain_ - second_feedback_) * pressure_pa;
}

float PressureSensor::Read(double drift_pa, Random& noise) const {
  const double exact_pa = gain_ * (filtered_pa_ - zero_pa_) + offset_pa_ + drift_pa;
  if (ideal_) return static_cast<float>(exact_pa);
  constexpr double kSteps = 65535;
  const double share = (exact_pa + sensor_.noise_pa * noise.Normal()) / sensor_.full_scale_pa;
  return static_cast<float>(std::rint(std::clamp(share, 0.0, 1.0) * kSteps) / kSteps * sensor_.full_scale_pa);
}

}  // namespace strutd::sim
