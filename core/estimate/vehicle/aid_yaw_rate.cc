#include "core/estimate/vehicle/aid_yaw_rate.h"

#include <algorithm>
#include <cmath>

#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {

Bend YawGyro::Follow(float yaw_radps, float speed_mps, float step_s) {
  if (!gate.Used() || std::isnan(yaw_radps)) {
    smooth_radps_ = kMissing;
    return {};
  }
  const float before_radps = std::isnan(smooth_radps_) ? yaw_radps : smooth_radps_;
  smooth_radps_ = before_radps;
  vehicle::Follow(smooth_radps_, yaw_radps, step_s, kTuning.yaw_lag_s);
  const bool known = !std::isnan(speed_mps);
  // Towards a standstill the gyro's bias would pass for a tight bend.
  return {.known = known,
          .curvature_per_m =
              known ? smooth_radps_ * speed_mps / (Square(speed_mps) + Square(kTuning.walking_mps)) : 0,
          .yaw_radps = smooth_radps_,
          .yaw_radps2 = (smooth_radps_ - before_radps) / step_s};
}

void YawGyro::Judge(const Scene& scene, float speed_mps) {
  const float yaw_radps = scene.readings.auxiliary.yaw_rate_radps;
  if (std::isnan(yaw_radps)) return gate.Miss();

  const float turn_mps2 =
      yaw_radps * (scene.moving && !std::isnan(speed_mps) ? speed_mps : kTuning.unknown_speed_mps);
  // A crossfall could vouch for a biased gyro, so it earns its pardon only when it says straight.
  if (!scene.calm || (gate.Rejected() && !gate.reversed && std::abs(turn_mps2) > kTuning.gate_turn_mps2 / 2))
    return gate.Abstain(scene.step_s);
  const float witness_mps2 = scene.moving ? scene.lateral.value : 0;
  // The witness may be all crossfall, so it counts against a turn that is claimed, but does not demand one.
  const float tolerance_mps2 =
      scene.moving && std::isnan(speed_mps) ? kG : kTuning.gate_turn_mps2 + std::abs(witness_mps2);
  // Hairpins are banked less.
  const bool hairpin =
      std::abs(yaw_radps) * scene.truck.WheelbaseM() > kTuning.tight_steer_rad * std::abs(speed_mps);
  gate.Weigh({yaw_radps, turn_mps2, witness_mps2, tolerance_mps2,
              hairpin ? kTuning.gate_floor_mps2 : kTuning.gate_turn_mps2},
             scene.step_s);
}

bool YawGyro::Fuse(const Scene& scene, float speed_mps, Kalman& state) const {
  if (!gate.Used() || std::isnan(speed_mps)) return false;
  const float turn_mps2 = speed_mps * scene.readings.auxiliary.yaw_rate_radps;
  state.Update({turn_mps2 - state[kLateral] + state[kCrossfall], {{kLateral, 1}, {kCrossfall, -1}}},
               Square(kTuning.turn_sd_mps2) + Square(kTuning.gate_share * turn_mps2));
  return true;
}

}  // namespace strutd::vehicle
