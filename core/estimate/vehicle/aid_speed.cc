#include "core/estimate/vehicle/aid_speed.h"

#include <algorithm>
#include <cmath>

#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {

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
  unchanged_s_ = speed_mps == last_mps_ ? std::min(unchanged_s_ + step_s, 1.0F) : 0;
  last_mps_ = speed_mps;
  if (std::abs(speed_mps - lagging_mps_) > kTuning.speed_leap_mps) lagging_mps_ = speed_mps;
  Follow(lagging_mps_, speed_mps + 1e-9F, step_s, kTuning.speeding_lag_s);
}

void Speedometer::Fuse(float speed_mps, float step_s, Kalman& state) {
  if (!gate.Used()) return;
  const Row row(speed_mps - state[kSpeed], {{kSpeed, 1}});
  if (std::abs(row.residual) > kTuning.speed_leap_mps)
    return state.Restart(kSpeed, speed_mps, Square(kTuning.speed_sd_mps));
  // A reading that is held, for a second at most, falls behind. Its rounding lasts about as long.
  const float stale_mps = (state[kForward] - state[kGrade]) * (unchanged_s_ + step_s);
  state.Update(row, Square(kTuning.speed_sd_mps) + Square(stale_mps) * (1 + unchanged_s_ / step_s));
}

}  // namespace strutd::vehicle
