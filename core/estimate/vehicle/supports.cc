#include "core/estimate/vehicle/supports.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {
namespace {

constexpr float kUnbounded = std::numeric_limits<float>::infinity();

/// 1 within a standard deviation of the stop, and 0 beyond reach of it.
float Nearness(float clearance_m, float sd_m) {
  return Share((kTuning.stop_reach_sd - clearance_m / sd_m) / (kTuning.stop_reach_sd - 1));
}

}  // namespace

Supports::Supports(const Truck& truck) : truck_(&truck), supports_(truck.corners.size()) {
  for (Support& support : supports_) support.charge_sd = kTuning.charge_sd;
}

bool Supports::RestsAt(const WheelValues& pressures_pa) const {
  // A bucket's bounce changes a pressure by less, and a bucket by more.
  constexpr float kRestShare = 0.1F;
  for (std::size_t index = 0; index < supports_.size(); ++index) {
    const Rest& rest = supports_[index].rest;
    const float change_pa = pressures_pa[truck_->corners[index].wheel] - rest.pressure_pa;
    const bool same = std::abs(change_pa) < kRestShare * rest.pressure_pa;
    if (!same || !std::isfinite(rest.gas_k + rest.slide + rest.held)) return false;
  }
  return true;
}

void Supports::Restart(bool rests) {
  for (Support& support : supports_) {
    support = {.rest = rests ? support.rest : Rest{},
               .charge_error = support.charge_error,
               .charge_sd = support.charge_sd,
               .least_travel_m = kUnbounded};
  }
  any_hidden_ = false;
}

void Supports::SetCharge(std::size_t corner, float error, float sd) {
  Support& support = supports_[corner];
  support.least_travel_m -= (error - support.charge_error) * truck_->corners[corner].full_column_m;
  support.charge_error = error;
  support.charge_sd = sd;
}

// A seal that has stuck keeps the friction of its last slide, which the strut layer only sees while it
// slides.
float Supports::HeldFrictionN(std::size_t index, const Readings& readings, const Pose& pose, float slid_m,
                              float step_s) {
  const Corner& corner = truck_->corners[index];
  Support& support = supports_[index];
  Rest& rest = support.rest;
  rest.pressure_pa = pose.moving ? 0 : readings.pressure_pa[corner.wheel];
  rest.gas_k = readings.gas_k[corner.wheel];
  rest.slide = std::clamp(rest.slide + slid_m / kTuning.seal_play_m, -1.0F, 1.0F);
  const float stuck = pose.moving ? 0 : 1 / (1 + Square(support.speed_mps / kTuning.stuck_mps));
  Follow(rest.held, stuck * rest.slide + 1e-9F, step_s, kTuning.stuck_s);
  return kTuning.held_friction_share * rest.held * readings.ratio[corner.wheel] *
         (corner.coulomb_n + corner.coulomb_n_per_pa * readings.pressure_pa[corner.wheel]);
}

void Supports::Read(std::size_t index, const Readings& readings, const Pose& pose, float step_s) {
  const Corner& corner = truck_->corners[index];
  const std::size_t wheel = corner.wheel;
  Support& support = supports_[index];
  const float column_m = std::max(corner.full_column_m - readings.travel_m[wheel], 1e-3F);
  const float travel_m = readings.travel_m[wheel] - support.charge_error * column_m;
  const float slid_m =
      std::isnan(support.read_travel_m) ? 0 : readings.travel_m[wheel] - support.read_travel_m;
  support.read_travel_m = readings.travel_m[wheel];
  Follow(support.speed_mps, slid_m / step_s + 1e-9F, step_s, kTuning.creep_s);
  support.friction_n = HeldFrictionN(index, readings, pose, slid_m, step_s);
  support.shown_n = readings.support_n[wheel] + support.friction_n;
  support.rise_m_per_n = 0;
  support.blind = false;

  const float drift_m = kTuning.gas_drift_sd_share * column_m;
  const float sd_m = support.charge_sd * column_m + drift_m;
  support.least_travel_m =
      std::max(std::min(support.least_travel_m + kTuning.stop_forgetting_mps * step_s, travel_m), 0.0F);
  // A strut that still moves towards its stop has not reached it, unless it seems to be well past it.
  // Nor has one that the road has lately worked away from it.
  Follow(support.closing_mps, std::max(support.speed_mps, 0.0F) + 1e-9F, step_s, kTuning.stuck_s);
  // In a hard lean an inner strut is expected there, so less evidence will do.
  const float lean = index % 2 == 0 ? pose.ltr : -pose.ltr;
  const float top_sd_m = sd_m * (lean > kTuning.cautious_from_ltr ? kTuning.leaning_reach : 1);
  support.travel_m = std::clamp(travel_m, 0.0F, corner.stroke_m);
  if (travel_m > kTuning.stop_reach_sd * top_sd_m &&
      corner.stroke_m - travel_m > kTuning.stop_reach_sd * sd_m && lean <= kTuning.leaning_ltr &&
      !Has(readings.saturated, wheel)) [[likely]] {
    support.topped = support.bottomed = support.lifted = support.stalled_s = 0;
    support.stopped = false;
    return;
  }
  const auto stopped = [](float clearance_m, float doubt_m, float approach_mps, float retreat_mps) {
    const float still = 1 / (1 + Square(Square(std::max(approach_mps, 0.0F) / kTuning.creep_mps)) +
                             Square(Square(retreat_mps / kTuning.lively_mps)));
    return std::max(still * Nearness(clearance_m, doubt_m), Share(0.5F - clearance_m / doubt_m));
  };
  support.topped = stopped(travel_m, top_sd_m, -support.speed_mps, support.closing_mps) *
                   Nearness(travel_m - support.least_travel_m, drift_m);
  support.bottomed =
      Has(readings.saturated, wheel) ? 1 : stopped(corner.stroke_m - travel_m, sd_m, support.speed_mps, 0);

  const bool falling = truck_->axles[wheel / 2].rigid && index > 1 &&
                       pose.loads_n[index % 2] < kTuning.lifted_share * pose.mean_load_n &&
                       lean > kTuning.leaning_ltr;
  const auto passed = [sd_m](float clearance_m) {
    return Share((kTuning.lift_from_sd - clearance_m / sd_m) / (kTuning.lift_from_sd + kTuning.lift_to_sd));
  };
  // Of linked struts, the body's pitch tops one out before the other.
  const float lead_m = (std::abs(pose.pitch_rad) + kTuning.linked_lead_rad) * corner.spread_m;
  support.lifted =
      falling ? (passed(travel_m - lead_m) + passed(travel_m - kTuning.linked_lead_rad * corner.spread_m)) / 2
              : 0;
  // A wrong charge puts the stop anywhere in that band, but the strut shows where by stalling.
  const bool stalled = support.topped > 0.9F && support.speed_mps > -kTuning.stuck_mps;
  support.stalled_s = falling && support.topped > 0.5F ? support.stalled_s + (stalled ? step_s : 0) : 0;
  support.lifted =
      std::max(support.lifted, Share(support.stalled_s / kTuning.lifting_s - kTuning.stall_share));
  if (support.lifted > 0) support.topped = 1;

  support.stopped = support.Hides() && !Has(readings.saturated, wheel);
  if (support.stopped)
    support.travel_m +=
        support.bottomed * (corner.stroke_m - support.travel_m) - support.topped * support.travel_m;
}

// The other strut of the axle holds the same gas, so the gas law turns the difference between their forces
// into one of travel. If that one is blind too, the last good reading serves.
[[gnu::noinline]] void Supports::StandIn(std::size_t index, const Readings& readings, Kalman& state) {
  const Corner& corner = truck_->corners[index];
  Support& support = supports_[index];
  const std::size_t model = Has(readings.blind, corner.wheel ^ 1) ? corner.wheel : corner.wheel ^ 1;
  const float area_m2 = corner.rod_area_m2 * readings.ratio[model];
  const float model_pa = readings.pressure_pa[model];
  // A rigid axle's two ends bounce together, but an independent wheel's hop is its own.
  const float shown_n = truck_->axles[corner.wheel / 2].rigid
                            ? readings.support_n[model]
                            : (model_pa - static_cast<float>(kAtmospherePa)) * area_m2;
  if (!support.blind) state.Restart(kHidden + index, 0, Square(shown_n));
  support.blind = true;
  support.shown_n = shown_n;
  support.topped = support.bottomed = support.lifted = support.friction_n = 0;
  support.read_travel_m = kMissing;

  const float pressure_pa = std::max(model_pa + state[kHidden + index] / area_m2, 0.01F * model_pa);
  const float model_column_m = std::max(corner.full_column_m - readings.travel_m[model], 1e-3F);
  const float column_m = (1 + supports_[index ^ 1].charge_error) * model_column_m *
                         std::pow(model_pa / pressure_pa, 1 / kTuning.gas_index);
  const float travel_m = corner.full_column_m - column_m;
  support.travel_m = std::clamp(travel_m, 0.0F, corner.stroke_m);
  support.rise_m_per_n = travel_m == support.travel_m
                             ? column_m / (kTuning.gas_index * pressure_pa * area_m2 * readings.ratio[model])
                             : 0;
}

void Supports::Predict(const Readings& readings, const Pose& pose, float step_s, Kalman& state) {
  any_hidden_ = any_bottomed_ = any_lifted_ = false;
  for (std::size_t index = 0; index < supports_.size(); ++index) {
    const std::size_t wheel = truck_->corners[index].wheel;
    const std::size_t hidden = kHidden + index;
    Support& support = supports_[index];
    if (Has(readings.blind, wheel)) {
      StandIn(index, readings, state);
    } else {
      if (support.blind) state.Restart(hidden, 0, 0);
      Read(index, readings, pose, step_s);
    }
    const TruckAxle& axle = truck_->axles[wheel / 2];
    support.rise_m =
        2 * (support.travel_m - axle.static_travel_m) / (readings.ratio[wheel] + axle.static_ratio);

    if (!support.Hides()) {
      if (state.Variance(hidden) != 0) state.Restart(hidden, 0, 0);
      continue;
    }
    any_hidden_ = true;
    any_bottomed_ = any_bottomed_ || support.bottomed > 0.5F;
    any_lifted_ = any_lifted_ || support.lifted > 0;
    state.UseRare(true);
    const float hiding = support.blind ? 1 : std::max(support.topped, support.bottomed);
    state.Shrink(hidden, 1 / (1 + Square(1 - hiding) * step_s / kTuning.stop_release_s));
    const float drift_share = support.lifted > 0 ? kTuning.lifting_drift_share
                              : support.blind    ? kTuning.hidden_drift_share
                                                 : std::max(Square(support.topped) * kTuning.top_drift_share,
                                                            support.bottomed * kTuning.bottom_drift_share);
    state.Widen(hidden, Square(drift_share * pose.mean_load_n) * step_s);
  }
}

// With the front wheel of its side in the air, a rigid axle is all that holds the body's roll. A body that
// then strikes the top stop takes the wheel with it, which no sensor shows. That is also the safer mistake.
[[gnu::noinline]] void Supports::FuseLifts(const WheelValues& loads_n, float mean_load_n,
                                           Kalman& state) const {
  for (std::size_t index = 0; index < supports_.size(); ++index) {
    const float lifted = supports_[index].lifted;
    if (lifted == 0) continue;
    const std::size_t wheel = truck_->corners[index].wheel;
    const float own_share = (1 + truck_->axles[wheel / 2].split) / 2;
    const float pull_n = own_share * state[kHidden + index];
    const Row row((1 - lifted) * (loads_n[wheel] - pull_n) - loads_n[wheel], {{kHidden + index, own_share}});
    state.Update(row, Square(kTuning.hidden_sd_share * mean_load_n));
  }
}

[[gnu::noinline]] void Supports::Confine(const WheelValues& loads_n, Kalman& state) const {
  // Holding one corner at its bound can push another past its own.
  for (int round = 0; round < 2; ++round) {
    for (std::size_t index = 0; index < supports_.size(); ++index) {
      const Support& support = supports_[index];
      if (!support.Hides()) continue;
      const std::size_t wheel = truck_->corners[index].wheel;
      const float lifting_n =
          state[kHidden + index] - 2 * loads_n[wheel] / (1 + truck_->axles[wheel / 2].split);
      state.Confine(kHidden + index, support.blind || support.topped > 0 ? std::min(lifting_n, 0.0F) : 0,
                    support.blind || support.bottomed > 0 ? kUnbounded : 0);
    }
  }
}

}  // namespace strutd::vehicle
