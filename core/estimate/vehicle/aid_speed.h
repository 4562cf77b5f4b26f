#pragma once

#include "core/estimate/vehicle/gate.h"
#include "core/estimate/vehicle/kalman.h"
#include "core/estimate/vehicle/motion_sense.h"
#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {

/// The truck's speed. Its change parts the forward specific force from the grade:
///   speed' = f_x - grade
/// It is rejected if it says for long that the truck stands while the road works the struts, or that it
/// drives while they are still; if it is backwards and too fast or too long for reversing; or if it implies
/// an absurd grade.
class Speedometer {
 public:
  void Judge(float speed_mps, const MotionSense& struts, bool calm, float step_s, const Kalman& state);
  void Fuse(float speed_mps, float step_s, Kalman& state);

  /// The rate at which the speed changes, smoothed.
  [[nodiscard]] float SpeedingMps2() const {
    return gate.Used() ? (last_mps_ - lagging_mps_) / kTuning.speeding_lag_s : 0;
  }

  /// It is still used, but may be about to be rejected, and no other input should be blamed for it.
  [[nodiscard]] bool Disputed() const { return gate.Used() && disagreed_s_ > kTuning.gate_suspect_s; }

  Gate gate;

 private:
  float disagreed_s_ = 0;
  float reversed_s_ = 0;
  float last_mps_ = 0;
  float lagging_mps_ = 0;
  float lagging_mps2_ = 0;  ///< The forward specific force.
  float unchanged_s_ = 0;
};

}  // namespace strutd::vehicle
