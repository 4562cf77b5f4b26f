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

constexpr std::array kStandingStates = {kBodyAngle, kGrade, kCrossfall};

bool BodyUp(const Kalman& state) { return state[kBodyAngle] > 2 * kTuning.body_raised_rad; }

/// A random walk that is measured through white noise is followed with the lag  noise * sqrt(step) / drift.
float NoiseForLag(float drift, float lag_s, float step_s) { return Square(drift * lag_s) / step_s; }

}  // namespace

Process::Process(const Truck& truck, Kalman& state)
    : forward_habit({kForward, kGrade, kOffsetX, kBiasX, kTuning.offset_x_sd_m, kTuning.steady_sd_mps2}),
      lateral_habit(
          {kLateral, kCrossfall, kOffsetY, kBiasY, kTuning.offset_y_sd_m, kTuning.straight_sd_mps2}),
      truck_(&truck) {
  RelaxOffsets(1, state);
  state.Restart(kBiasX, 0, Square(kTuning.bias_sd_mps2));
  state.Restart(kBiasY, 0, Square(kTuning.bias_sd_mps2));
  state.Restart(kLinkCurvature, 1, Square(kTuning.link_curvature_sd));
}

bool Process::Restart(float surplus_kg, Kalman& state) {
  // One instant's weight is off by a bounce.
  const float sd_kg = (truck_->body_kg + surplus_kg) * 3 * kTuning.moving_heave_sd_mps2 / kG;
  // After a gap the load lies where it lay, until it has been weighed properly.
  const float change_kg = surplus_kg - settled_kg;
  load_known_ = driven_s > 0;
  state.Restart(kSurplus, surplus_kg, Square(sd_kg));
  // Under the shovel or in mid-hoist, only the slope from before the gap can tell where the load lies.
  const bool laden = surplus_kg > kTuning.laden_share * truck_->body_kg;
  if (!moving_ &&
      (taken_share_ > 0 ? change_kg > -sd_kg : laden && BodyUp(state) && std::abs(change_kg) < sd_kg))
    return false;

  state.Restart(kBodyAngle, 0, 0);
  for (const State force : {kForward, kLateral}) state.Restart(force, 0, Square(kTuning.steepest_mps2));
  for (const State slope : {kGrade, kCrossfall}) state.Restart(slope, 0, Square(kTuning.slope_sd_mps2));
  state.Restart(kSpeed, 0, Square(kTuning.unknown_speed_mps));
  state.Restart(kHeave, 0, 0);
  state.Restart(kScrub, 0, 0);
  moving_ = true;
  taken_share_ = 0;
  changing_s_ = upset_s_ = age_s_ = lasting_heave_mps2_ = 0;
  return true;
}

Process::Stand Process::SaveStand(const Kalman& state) const {
  Stand stand{.stood_s = moving_ ? 0 : stood_s_, .taken_share = taken_share_};
  for (std::size_t i = 0; i < kStandingStates.size(); ++i) {
    stand.means[i] = state[kStandingStates[i]];
    stand.variances[i] = state.Variance(kStandingStates[i]);
  }
  return stand;
}

void Process::RestoreStand(const Stand& stand, Kalman& state) {
  moving_ = !(stand.stood_s > 0);
  stood_s_ = stand.stood_s;
  taken_share_ = stand.taken_share;
  age_s_ = kTuning.load_change_s;
  for (std::size_t i = 0; i < kStandingStates.size(); ++i)
    state.Restart(kStandingStates[i], stand.means[i], stand.variances[i]);
  state.Restart(kForward, state[kGrade], Square(kTuning.standing_sway_sd_mps2));
  state.Restart(kLateral, state[kCrossfall], Square(kTuning.standing_sway_sd_mps2));
  state.Restart(kSpeed, 0, Square(kTuning.speed_sd_mps));
}

void Process::Resume(float known_kg, float grade_mps2, float crossfall_mps2, Kalman& state) {
  const float variance = Square(kTuning.standing_sway_sd_mps2);
  for (const State along : {kGrade, kForward}) state.Restart(along, grade_mps2, variance);
  for (const State across : {kCrossfall, kLateral}) state.Restart(across, crossfall_mps2, variance);
  settled_kg = known_kg;
  moving_ = false;
  age_s_ = kTuning.load_change_s;
  stood_s_ = kTuning.settling_s;
}

void Process::PredictLoad(const Balance& balance, bool keeps_load, float step_s, Kalman& state) {
  const float kg_per_mps2 = balance.sprung.mass_kg / kG;
  const float heave_sd_mps2 = moving_ ? kTuning.moving_heave_sd_mps2 : kTuning.standing_heave_sd_mps2;
  const float weigh_s = keeps_load ? kTuning.moving_weigh_s : kTuning.standing_weigh_s;
  Follow(lasting_heave_mps2_, state[kHeave] + 1e-9F, step_s, kTuning.lasting_heave_s);
  const float unexplained_mps2 =
      Upset() && moving_
          ? 0
          : std::max(std::abs(lasting_heave_mps2_) - (keeps_load ? kTuning.lasting_heave_mps2 : 0), 0.0F);
  state.Widen(kSurplus, Square(kg_per_mps2) * (Square(heave_sd_mps2 * step_s / weigh_s) +
                                               Square(unexplained_mps2) * step_s / kTuning.lasting_heave_s));
  if (!keeps_load && BodyUp(state))
    state.Widen(kSurplus, Square(kTuning.shedding_drift_share * balance.gross_kg) * step_s);
  state.Restart(kHeave, 0, Square(heave_sd_mps2));
  state.Hold(kSurplus, Upset() && moving_);

  // The share of the load that is new lies somewhere new.
  const float change_kg = state[kSurplus] - settled_kg;
  changing_s_ = std::max(changing_s_ - step_s, 0.0F);
  const bool changed = std::abs(change_kg) > kTuning.load_change_share * balance.gross_kg *
                                                 (Settling() || BodyUp(state) || change_kg < 0 ? 3 : 1);
  // Nobody loads a moving truck, so there a new weight must last before the load's place is given up.
  changed_s_ = changed ? changed_s_ + step_s : 0;
  const bool lasted = !moving_ || BodyUp(state) || changed_s_ > kTuning.moving_weigh_s;
  if (age_s_ < kTuning.load_change_s) {
    if (!load_known_) settled_kg = state[kSurplus];
  } else if (change_kg < 0 && !moving_ && AtShovel() && !BodyUp(state) &&
             -change_kg < kTuning.bucket_share * balance.gross_kg) {
    // Nothing leaves a truck at the shovel: this is a bucket's blow dying away, or the pull of a nose cone.
    if (LoadChanging()) {
      settled_kg = state[kSurplus];
      taken_share_ += change_kg / balance.gross_kg;
    }
  } else if (changed && lasted) {
    if (change_kg > 0 || !BodyUp(state))
      RelaxOffsets(Share(std::abs(change_kg) / balance.sprung.offset_kg), state);
    settled_kg = state[kSurplus];
    changing_s_ = kTuning.load_change_s;
    forward_habit.Forget();
    lateral_habit.Forget();
    loading_ = change_kg > 0;
    taken_share_ += change_kg / balance.gross_kg;
    if (moving_) driven_s = 0;
  }
}

void Process::PredictOffsets(const Balance& balance, const Situation& now, bool leaning, float step_s,
                             Kalman& state) {
  const bool shedding = LoadChanging() && !loading_ && BodyUp(state);
  if (BodyUp(state) && !now.hidden) {
    const float load_share = Share(state[kSurplus] / balance.sprung.offset_kg);
    state.Widen(
        kOffsetX,
        Square(load_share * (shedding ? kTuning.shedding_drift_m : kTuning.sliding_drift_m)) * step_s);
  }
  // Where the load lay as it ran out says nothing of what is left.
  shed_ = shed_ || shedding;
  if (shed_ && (moving_ || (!shedding && state[kSurplus] < kTuning.body_offset_share * truck_->body_kg)))
    RelaxOffsets(1, state);
  shed_ = shed_ && !moving_;

  // The balances' own errors are largest under seals that stick, a load that changes and a truck that leans
  // on its stops, and must not be learned.

  const bool scrubbing = state.Variance(kScrub) > 0;
  // A standing load stays where it is: any new moment is the brakes' last grip, a pull away, or the hoist.
  const bool unsure = !moving_ && !LoadChanging() && !BodyUp(state) && age_s_ > kTuning.load_change_s;
  const bool kept = Upset() || (load_known_ && age_s_ < kTuning.load_change_s);
  state.Hold(kOffsetX, kept || unsure || (now.hidden && BodyUp(state)));
  // A hard lean that lasts would otherwise pass by degrees for a load to one side, and read lower.
  const bool heeling = leaning && std::abs(balance.Ltr()) > kTuning.cautious_from_ltr;
  state.Hold(kOffsetY,
             kept || heeling || (BodyUp(state) && !LoadChanging() && age_s_ > kTuning.load_change_s));
  for (const State slow : {kOffsetZ, kBiasX, kBiasY})
    state.Hold(slow, !moving_ || LoadChanging() || leaning || Upset() || scrubbing ||
                         !(now.slope_seen || now.turn_seen));
  // An unseen crossfall lightens the truck as if its links had jacked it.
  const bool turning = now.turn_seen || std::abs(state[kLateral]) > kTuning.steepest_mps2;
  state.Hold(kLinkCurvature, !moving_ || LoadChanging() || !turning);
}

void Process::PredictGround(bool slope_seen, float step_s, Kalman& state) const {
  state.Integrate(kSpeed, kForward, step_s);
  state.Integrate(kSpeed, kGrade, -step_s);
  for (const State slope : {kGrade, kCrossfall}) {
    if (moving_) {
      state.Relax(slope, step_s * Square(kTuning.slope_drift_mps2 / kTuning.slope_sd_mps2) / 2, 0,
                  kTuning.slope_sd_mps2);
    } else {
      const bool sinking = (slope == kCrossfall || slope_seen) && BodyUp(state);
      // The brakes' last grip must not stay in the slope.
      if (stood_s_ < kTuning.settling_s / (slope_seen ? 2 : 1))
        state.Widen(slope, Square(kTuning.forward_drift_mps2) * step_s);
      state.Widen(
          slope,
          Square(sinking ? kTuning.sinking_slope_drift_mps2 : kTuning.standing_slope_drift_mps2) * step_s);
    }
  }
}

// Steered wheels never point quite where they roll, and twin tyres resist turning.
void Process::PredictScrub(const Balance& balance, const Situation& now, float step_s, Kalman& state) const {
  const float steer_rad = now.curvature_per_m * truck_->WheelbaseM();
  const bool tight = moving_ && std::abs(steer_rad) > kTuning.tight_steer_rad;
  state.UseRare(tight || now.hidden);
  if (tight) {
    const float sd_n = kTuning.scrub_sd_share * Square(steer_rad) * (balance.loads_n[0] + balance.loads_n[1]);
    state.Relax(kScrub, step_s / kTuning.scrub_s, 0, sd_n);
  } else if (state.Variance(kScrub) != 0) {
    state.Restart(kScrub, 0, 0);
  }
}

void Process::Predict(const Balance& balance, const Situation& now, float step_s, Kalman& state) {
  if (now.moving && !moving_) {
    // The stand has shown where the load lies, and what it weighs. The pull away must not pass for either.
    if (AtShovel()) {
      driven_s = kTuning.longest_stretch_s;
      state.Restart(kSurplus, std::max(state[kSurplus], settled_kg),
                    state.Variance(kSurplus) + Square(settled_kg - state[kSurplus]));
    }
    // The seals let go of what they held.
    const float held_kg = kTuning.friction_sd_share * balance.gross_kg;
    const float shift_m = held_kg * truck_->axles[0].half_track_m / balance.sprung.offset_kg;
    state.Widen(kSurplus, Square(held_kg));
    state.Widen(kOffsetX, Square(shift_m));
    state.Widen(kOffsetY, Square(shift_m / 2));
  }
  moving_ = now.moving;
  age_s_ = std::min(age_s_ + step_s, kTuning.longest_stretch_s);
  if (moving_) driven_s = std::min(driven_s + step_s, kTuning.longest_stretch_s);
  // Force that a stop hides looks like load that has gone. Taking the load to be there is the safer mistake.
  const bool leaning = now.hidden && std::abs(balance.Ltr()) > kTuning.leaning_ltr;
  const bool lifting = now.falling || (moving_ && now.sensors_changed) ||
                       std::abs(balance.Ltr()) > kTuning.calm_ltr || (leaning && now.bottomed) ||
                       (moving_ && std::abs(state[kHeave] - lasting_heave_mps2_) > kTuning.upset_heave_mps2);
  upset_s_ = lifting && age_s_ > kTuning.load_change_s ? kTuning.upset_s : std::max(upset_s_ - step_s, 0.0F);
  // A bucket that lands ends the wait for the slope to settle.
  if (!moving_ && !Upset() && state[kHeave] > kTuning.bucket_heave_mps2)
    stood_s_ = std::max(stood_s_, kTuning.settling_s);
  PredictLoad(balance, moving_ || leaning || (now.bottomed && BodyUp(state)), step_s, state);
  PredictOffsets(balance, now, leaning, step_s, state);
  PredictGround(now.slope_seen, step_s, state);
  PredictScrub(balance, now, step_s, state);

  falling_ = now.falling;
  if (moving_ || falling_) taken_share_ = 0;
  stood_s_ = moving_ ? 0 : std::min(stood_s_ + step_s, kTuning.longest_stretch_s);
  // Once a standing truck has settled, a pitch moment that no sensor calls a slope is the load's or the
  // body's.
  const bool settled = !now.slope_seen && !Settling();
  const bool shifting =
      LoadChanging() || now.body_free || std::abs(state[kHeave]) > kTuning.moving_heave_sd_mps2;
  held_still_ = settled && shifting;
  state.Hold(kGrade, settled);
  // A bucket that lands before the truck has settled looks like a grade, but loaders work on level ground.
  if (!now.slope_seen && AtShovel()) state.Clamp(kGrade, -kTuning.bench_mps2, kTuning.bench_mps2);

  // Nobody hoists under the shovel.
  if (now.body_free && !(loading_ && LoadChanging() && !now.hidden)) {
    state.Widen(kBodyAngle, Square(kTuning.body_angle_drift_rad) * step_s);
    // A body that has topped the front struts out goes on rising, unseen.
    if (!now.body_seen && now.hidden && BodyUp(state) && state[kBodyAngle] < kTuning.hoisted_rad)
      state.Shift(kBodyAngle, kTuning.hoist_radps * step_s);
  } else if (state.Variance(kBodyAngle) != 0) {
    state.Restart(kBodyAngle, 0, 0);
  }

  // A moment can be specific force, or the body rocking. Their variances set how soon it counts as the first.
  state.Widen(kForward, Square(kTuning.forward_drift_mps2) * step_s);
  state.Widen(kLateral, Square(falling_ ? kTuning.falling_drift_mps2 : kTuning.lateral_drift_mps2) * step_s);
  state.Restart(kPitchAccel, 0,
                NoiseForLag(kTuning.forward_drift_mps2, kTuning.traction_lag_s, step_s) *
                    Square(balance.sprung.up.kg_m / balance.pitch_inertia_kg_m2));
  state.Restart(kRollAccel, 0,
                NoiseForLag(kTuning.lateral_drift_mps2, kTuning.side_force_lag_s, step_s) *
                    Square(balance.roll_per_lateral_kg_m / balance.roll_inertia_kg_m2));
}

void Process::PredictSlowly(float step_s, Kalman& state) const {
  if (moving_) {
    RelaxOffsets(step_s / kTuning.offset_memory_s, state);
    state.Relax(kLinkCurvature, step_s / kTuning.link_memory_s, 1, kTuning.link_curvature_sd);
  }
  state.Relax(kBiasX, step_s / kTuning.bias_memory_s, 0, kTuning.bias_sd_mps2);
  state.Relax(kBiasY, step_s / kTuning.bias_memory_s, 0, kTuning.bias_sd_mps2);
}

void Process::FuseHabits(const Equations& equations, const Aiding& aiding, float step_s, Kalman& state) {
  // The larger a departure, the less it is held against.
  const auto fuse_still = [&state](State force, State slope, float variance) {
    const Row row(state[slope] - state[force], {{force, 1}, {slope, -1}});
    state.Update(row, variance + Square(state.Innovation(row)));
  };
  if (!moving_) {
    // A truck that only seems to stand may be in a turn, so its lateral force may always break away.
    if (!held_still_) {
      fuse_still(kForward, kGrade, Square(kTuning.standing_sway_sd_mps2));
    } else {
      state.Update({state[kGrade] - state[kForward], {{kForward, 1}, {kGrade, -1}}},
                   Square(kTuning.standing_sway_sd_mps2 / 3));
    }
    if (!falling_) fuse_still(kLateral, kCrossfall, Square(kTuning.standing_sway_sd_mps2));
    if (age_s_ > kTuning.load_change_s) return;
  } else if (!aiding.forward.motion && !aiding.forward.slope) {
    fuse_still(kForward, kGrade, Square(kTuning.speeding_sd_mps2) * kTuning.speeding_s / step_s);
  }
  forward_habit.Fuse(aiding.forward, equations.pitch, driven_s, step_s, state);
  lateral_habit.Fuse(aiding.lateral, equations.roll, driven_s, step_s, state);
}

}  // namespace strutd::vehicle
