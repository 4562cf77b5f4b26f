#pragma once

#include "core/model/profile.h"
#include "core/sim/random.h"
#include "core/sim/scenario.h"

namespace strutd::sim {

/// A second-order Butterworth filter, then gain, offset, noise, 16-bit steps and saturation.
class PressureSensor {
 public:
  /// It starts settled at `pressure_pa`, and is fed every `step_s`.
  PressureSensor(const Profile& profile, const WheelDeviation& deviation, bool ideal, double step_s,
                 double pressure_pa);

  /// Takes the absolute pressure.
  void Feed(double pressure_pa) {
    filtered_pa_ = input_gain_ * pressure_pa + first_state_pa_;
    first_state_pa_ = 2 * input_gain_ * pressure_pa - first_feedback_ * filtered_pa_ + second_state_pa_;
    second_state_pa_ = input_gain_ * pressure_pa - second_feedback_ * filtered_pa_;
  }

  /// Gauge or absolute, as the profile says.
  [[nodiscard]] float Read(double drift_pa, Random& noise) const;

 private:
  Sensor sensor_;
  double zero_pa_;
  double gain_;
  double offset_pa_;
  bool ideal_;

  // The filter g (1 + 1/z)^2 / (1 + a1/z + a2/z^2). With these values it passes its input unchanged.
  double input_gain_ = 1;
  double first_feedback_ = 2;
  double second_feedback_ = 1;
  double first_state_pa_ = 0;
  double second_state_pa_ = 0;
  double filtered_pa_;
};

}  // namespace strutd::sim
