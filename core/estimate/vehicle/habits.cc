#include "core/estimate/vehicle/habits.h"

#include <algorithm>
#include <cmath>

#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {

void LevelHabit::Forget() {
  alone_m_ = 0;
  alone_m2_ = Square(axis_.offset_sd_m);
}

// The larger a force seems, the likelier it is real. Level ground must fit both the offset as it is now known
// and its prior, or a slope would be learned by degrees. A stretch of road may last as long as the truck has
// been watched, so the evidence grows only with the logarithm of time.
float LevelHabit::NoiseM2ps4(float excess_mps2, float variance, float offset_mps2, float mps2_per_m,
                             float driven_s, float step_s) const {
  const float level_m2ps4 = Square(axis_.level_sd_mps2);
  const float surprise =
      std::max(Square(excess_mps2) / (variance + level_m2ps4),
               Square(excess_mps2 + offset_mps2) / (Square(mps2_per_m * axis_.offset_sd_m) + level_m2ps4));
  const float odds = std::exp(std::min(surprise / kTuning.level_width, kTuning.level_log_odds));
  return level_m2ps4 * (driven_s + kTuning.level_first_s) / step_s * odds;
}

void LevelHabit::Fuse(const Told& told, const Row& balance, float driven_s, float step_s, Kalman& state) {
  const float mps2_per_m = balance.SlopeOf(axis_.offset) / balance.SlopeOf(axis_.force);
  const float offset_mps2 = mps2_per_m * state[axis_.offset];
  if (told.force || told.slope) {
    const float alone_mps2 = mps2_per_m * alone_m_;
    const float excess_mps2 = state[told.motion ? axis_.slope : axis_.force] + offset_mps2 - alone_mps2;
    const float variance = Square(mps2_per_m) * alone_m2_;
    const float gain =
        alone_m2_ * mps2_per_m /
        (variance + NoiseM2ps4(excess_mps2, variance, alone_mps2, mps2_per_m, driven_s, step_s));
    alone_m_ += gain * excess_mps2;
    alone_m2_ *= 1 - gain * mps2_per_m;
    if (told.force || told.motion) return;
  } else {
    alone_m_ = state[axis_.offset];
    alone_m2_ = state.Variance(axis_.offset);
  }

  Row row;
  if (told.motion) {
    row.Set(-state[axis_.slope], {{axis_.slope, 1}});
  } else if (told.slope) {
    row.Set(state[axis_.slope] - state[axis_.force], {{axis_.force, 1}, {axis_.slope, -1}});
  } else {
    row.Set(-state[axis_.force], {{axis_.force, 1}});
  }
  const float excess_mps2 = -state.Innovation(row);
  if (std::abs(excess_mps2) > kTuning.steepest_mps2) return;
  state.Update(row, NoiseM2ps4(excess_mps2, state.Variance(row), offset_mps2, mps2_per_m, driven_s, step_s));
}

void LevelHabit::Retract(Kalman& state) const {
  state.Restart(axis_.offset, alone_m_, alone_m2_);
  state.Restart(axis_.bias, 0, Square(kTuning.bias_sd_mps2));
  state.Restart(kOffsetZ, 0, Square(kTuning.offset_z_sd_m));
  state.Widen(axis_.force, Square(kTuning.slope_sd_mps2));
  state.Widen(axis_.slope, Square(kTuning.slope_sd_mps2));
}

}  // namespace strutd::vehicle
