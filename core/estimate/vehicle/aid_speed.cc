#include "core/estimate/vehicle/aid_speed.h"

#include <algorithm>
#include <cmath>

#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {

/// Speeds come at least once a second, so one that stays the same for longer is truly steady.
constexpr float kLongestHoldS = 1.1F;

void Speedometer::Judge(float speed_mps, const MotionSense& struts, bool calm, float step_s,
                        const Kalman& state) {
  if (std::isnan(speed_mps)) return gate.Miss();
  const float size_mps = std::abs(speed_mps);
  const bool disagrees = (struts.SurelyMoves() && size_mps < kTuning.walking_mps) ||
                         (struts.SurelyStands() && size_mps > kTuning.fastest_reverse_mps / 2);
  disagreed_s_ =
      std::clamp(disagreed_s_ + (disagrees ? (calm ? step_s : 0) : -2 * step_s), 0.0F, kTuning.gate_motion_s);
  if (size_mps > kTuning.walking_mps) reversed_s_ = speed_mps < 0 ? reversed_s_ + step_s : 0;
  if (speed_mps < -kTuning.fastest_reverse_mps) reversed_s_ += kTuning.longest_reverse_s;
  if (disagreed_s_ == kTuning.gate_motion_s || reversed_s_ >= kTuning.longest_reverse_s ||
      (calm && gate.Used() && std::abs(state[kGrade]) > kTuning.steepest_mps2)) {
    gate.Reject();
  } else if (!gate.Rejected() || (speed_mps != last_mps_ && !disagrees)) {
    // A stuck speed earns its pardon only by changing.
    gate.Accept(step_s);
  }
  unchanged_s_ = speed_mps == last_mps_ ? std::min(unchanged_s_ + step_s, kLongestHoldS) : 0;
  last_mps_ = speed_mps;
  if (std::abs(speed_mps - lagging_mps_) > kTuning.speed_leap_mps) lagging_mps_ = speed_mps;
  Follow(lagging_mps_, speed_mps + 1e-9F, step_s, kTuning.speeding_lag_s);
}

void Speedometer::Fuse(float speed_mps, float step_s, Kalman& state) {
  if (!gate.Used()) return;
  // The filter follows a stab of the brakes late, and the speed that it misses must not pass for a grade.
  Follow(lagging_mps2_, state[kForward] + 1e-9F, step_s, kTuning.traction_lag_s);
  state.Widen(kSpeed, Square(Square(state[kForward] + state.Correction(kForward) - lagging_mps2_) *
                             kTuning.stab_s3_per_m) *
                          step_s);
  const Row row(speed_mps - state[kSpeed], {{kSpeed, 1}});
  if (std::abs(row.residual) > kTuning.speed_leap_mps)
    return state.Restart(kSpeed, speed_mps, Square(kTuning.speed_sd_mps));
  // A reading that is held falls behind.
  const float held_s = unchanged_s_ < kLongestHoldS ? unchanged_s_ : 0;
  const float stale_mps = (state[kForward] - state[kGrade]) * (held_s + step_s);
  state.Update(row, Square(kTuning.speed_sd_mps) + Square(stale_mps) * (1 + held_s / step_s));
}

}  // namespace strutd::vehicle
