#include "core/estimate/vehicle/process.h"

#include <algorithm>
#include <cmath>

#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {
namespace {

void RelaxOffsets(float share, Kalman& state) {
  state.Relax(kOffsetX, share, 0, kTuning.offset_x_sd_m);
  state.Relax(kOffsetY, share, 0, kTuning.offset_y_sd_m);
  state.Relax(kOffsetZ, share, 0, kTuning.offset_z_sd_m);
}

/// A random walk that is measured through white noise is followed with the lag  noise * sqrt(step) / drift.
float NoiseForLag(float drift, float lag_s, float step_s) { return Square(drift * lag_s) / step_s; }

}  // namespace

Process::Process(const Truck& truck, Kalman& state) : truck_(&truck) {
  RelaxOffsets(1, state);
  state.Restart(kBiasX, 0, Square(kTuning.bias_sd_mps2));
  state.Restart(kBiasY, 0, Square(kTuning.bias_sd_mps2));
  state.Restart(kLinkCurvature, 1, Square(kTuning.link_curvature_sd));
}

void Process::Restart(float surplus_kg, Kalman& state) {
  // One instant's weight is off by a bounce.
  const float sd_kg = (truck_->body_kg + surplus_kg) * 3 * kTuning.moving_heave_sd_mps2 / kG;
  // A load that seems the same after a gap is probably the same, and lies where it lay.
  const bool same = std::abs(surplus_kg - settled_kg) < sd_kg;
  if (!same) {
    RelaxOffsets(1, state);
    driven_s = 0;
  }
  settled_kg = surplus_kg;
  state.Restart(kSurplus, surplus_kg, Square(sd_kg));
  state.Restart(kBodyAngle, 0, 0);
  for (const State force : {kForward, kLateral}) state.Restart(force, 0, Square(kTuning.steepest_mps2));
  for (const State slope : {kGrade, kCrossfall}) state.Restart(slope, 0, Square(kTuning.slope_sd_mps2));
  state.Restart(kSpeed, 0, Square(kTuning.unknown_speed_mps));
  state.Restart(kHeave, 0, 0);
  moving_ = true;
  changing_s_ = age_s_ = lasting_heave_mps2_ = 0;
}

void Process::PredictLoad(const Balance& balance, float step_s, Kalman& state) {
  const float kg_per_mps2 = balance.sprung.mass_kg / kG;
  const float heave_sd_mps2 = moving_ ? kTuning.moving_heave_sd_mps2 : kTuning.standing_heave_sd_mps2;
  const float weigh_s = moving_ ? kTuning.moving_weigh_s : kTuning.standing_weigh_s;
  Follow(lasting_heave_mps2_, state[kHeave] + 1e-9F, step_s, kTuning.lasting_heave_s);
  const float unexplained_mps2 =
      std::max(std::abs(lasting_heave_mps2_) - (moving_ ? kTuning.lasting_heave_mps2 : 0), 0.0F);
  state.Widen(kSurplus, Square(kg_per_mps2) * (Square(heave_sd_mps2 * step_s / weigh_s) +
                                               Square(unexplained_mps2) * step_s / kTuning.lasting_heave_s));
  state.Restart(kHeave, 0, Square(heave_sd_mps2));

  // The share of the load that is new lies somewhere new.
  const float change_kg = state[kSurplus] - settled_kg;
  changing_s_ = std::max(changing_s_ - step_s, 0.0F);
  if (age_s_ < kTuning.load_change_s) {
    settled_kg = state[kSurplus];
  } else if (std::abs(change_kg) > kTuning.load_change_share * balance.gross_kg * (moving_ ? 3 : 1)) {
    RelaxOffsets(Share(std::abs(change_kg) / balance.sprung.offset_kg), state);
    settled_kg = state[kSurplus];
    changing_s_ = kTuning.load_change_s;
    loading_ = change_kg > 0;
    if (moving_) driven_s = 0;
  }
  if (state[kBodyAngle] > 2 * kTuning.body_raised_rad)
    state.Widen(kOffsetX, Square(kTuning.sliding_drift_m) * step_s);
}

void Process::PredictGround(float step_s, Kalman& state) const {
  state.Integrate(kSpeed, kForward, step_s);
  state.Integrate(kSpeed, kGrade, -step_s);
  for (const State slope : {kGrade, kCrossfall}) {
    if (moving_) {
      state.Relax(slope, step_s * Square(kTuning.slope_drift_mps2 / kTuning.slope_sd_mps2) / 2, 0, kTuning.slope_sd_mps2);
    } else {
      const bool sinking = slope == kCrossfall && state[kBodyAngle] > kTuning.body_raised_rad;
      state.Widen(slope, Square(sinking ? kTuning.sinking_slope_drift_mps2 : kTuning.standing_slope_drift_mps2) * step_s);
    }
  }
}

void Process::Predict(const Balance& balance, bool moving, bool body_free, float step_s, Kalman& state) {
  if (moving && !moving_) {
    state.Widen(kSurplus, Square(kTuning.friction_sd_share * balance.gross_kg));
  }
  moving_ = moving;
  age_s_ = std::min(age_s_ + step_s, kTuning.longest_stretch_s);
  if (moving) driven_s = std::min(driven_s + step_s, kTuning.longest_stretch_s);
  PredictLoad(balance, step_s, state);
  PredictGround(step_s, state);

  // Nobody hoists under the shovel.
  if (body_free && !(loading_ && LoadChanging())) {
    state.Widen(kBodyAngle, Square(kTuning.body_angle_drift_rad) * step_s);
  } else if (state.Variance(kBodyAngle) != 0) {
    state.Restart(kBodyAngle, 0, 0);
  }

  // A moment can be specific force, or the body rocking. Their variances set how soon it counts as the first.
  state.Widen(kForward, Square(kTuning.forward_drift_mps2) * step_s);
  state.Widen(kLateral, Square(kTuning.lateral_drift_mps2) * step_s);
  state.Restart(kPitchAccel, 0,
                NoiseForLag(kTuning.forward_drift_mps2, kTuning.traction_lag_s, step_s) *
                    Square(balance.sprung.up.kg_m / balance.pitch_inertia_kg_m2));
  state.Restart(kRollAccel, 0,
                NoiseForLag(kTuning.lateral_drift_mps2, kTuning.side_force_lag_s, step_s) *
                    Square(balance.roll.SlopeOf(kLateral) / balance.roll_inertia_kg_m2));
}

void Process::PredictSlowly(float step_s, Kalman& state) const {
  if (moving_) {
    RelaxOffsets(step_s / kTuning.offset_memory_s, state);
    state.Relax(kLinkCurvature, step_s / kTuning.link_memory_s, 1, kTuning.link_curvature_sd);
  }
  state.Relax(kBiasX, step_s / kTuning.bias_memory_s, 0, kTuning.bias_sd_mps2);
  state.Relax(kBiasY, step_s / kTuning.bias_memory_s, 0, kTuning.bias_sd_mps2);
}

// A load that lies off centre and a lasting turn or slope give the same moment. Whatever part of the specific
// force no sensor tells is probably small; but the larger it seems, the likelier it is real. A stretch of road
// may last as long as the truck has been watched, so this evidence grows only with the logarithm of time.
void Process::FuseLevel(const Told& told, State force, State slope, float sd_mps2, float step_s,
                        Kalman& state) const {
  if (told.force || (told.motion && told.slope)) return;
  Row row;
  if (told.motion) {
    row.Set(-state[slope], {{slope, 1}});
  } else if (told.slope) {
    row.Set(state[slope] - state[force], {{force, 1}, {slope, -1}});
  } else {
    row.Set(-state[force], {{force, 1}});
  }
  const float odds = Square(state.Innovation(row)) / (kTuning.level_width * (state.Variance(row) + Square(sd_mps2)));
  if (odds > 10) return;
  state.Update(row, Square(sd_mps2) * (driven_s + kTuning.level_first_s) / step_s * std::exp(odds));
}

void Process::FuseHabits(const Aiding& aiding, float step_s, Kalman& state) const {
  // The larger a departure, the less it is held against.
  const auto fuse_still = [&state](State force, State slope, float variance) {
    const Row row(state[slope] - state[force], {{force, 1}, {slope, -1}});
    state.Update(row, variance + Square(state.Innovation(row)));
  };
  if (!moving_) {
    fuse_still(kForward, kGrade, Square(kTuning.standing_sway_sd_mps2));
    fuse_still(kLateral, kCrossfall, Square(kTuning.standing_sway_sd_mps2));
    if (age_s_ > kTuning.load_change_s) return;
  } else if (!aiding.forward.motion && !aiding.forward.slope) {
    fuse_still(kForward, kGrade, Square(kTuning.speeding_sd_mps2) * kTuning.speeding_s / step_s);
  }
  FuseLevel(aiding.forward, kForward, kGrade, kTuning.steady_sd_mps2, step_s, state);
  FuseLevel(aiding.lateral, kLateral, kCrossfall, kTuning.straight_sd_mps2, step_s, state);
}

void Process::Doubt(State offset, State bias, Kalman& state) {
  state.Relax(offset, 1, 0, offset == kOffsetX ? kTuning.offset_x_sd_m : kTuning.offset_y_sd_m);
  state.Relax(kOffsetZ, 1, 0, kTuning.offset_z_sd_m);
  state.Relax(bias, 1, 0, kTuning.bias_sd_mps2);
  driven_s = 0;
}

}  // namespace strutd::vehicle
