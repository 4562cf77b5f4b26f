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

void Supports::Restart() {
  for (Support& support : supports_)
    support = {.charge_error = support.charge_error, .charge_sd = support.charge_sd, .least_travel_m = kUnbounded};
  any_hidden_ = false;
}

void Supports::SetCharge(std::size_t corner, float error, float sd) {
  Support& support = supports_[corner];
  support.least_travel_m -= (error - support.charge_error) * truck_->corners[corner].full_column_m;
  support.charge_error = error;
  support.charge_sd = sd;
}

void Supports::Read(std::size_t index, const Readings& readings, float step_s) {
  const Corner& corner = truck_->corners[index];
  const std::size_t wheel = corner.wheel;
  Support& support = supports_[index];
  const float column_m = std::max(corner.full_column_m - readings.travel_m[wheel], 1e-3F);
  const float travel_m = readings.travel_m[wheel] - support.charge_error * column_m;
  const float drift_m = kTuning.gas_drift_sd_share * column_m;
  const float sd_m = support.charge_sd * column_m + drift_m;
  support.least_travel_m =
      std::max(std::min(support.least_travel_m + kTuning.stop_forgetting_mps * step_s, travel_m), 0.0F);
  support.shown_n = readings.support_n[wheel];
  support.travel_m = std::clamp(travel_m, 0.0F, corner.stroke_m);
  support.rise_m_per_n = 0;
  support.blind = false;

  // A strut on its stop stands still.
  const float still = 1 / (1 + Square(readings.speed_m2ps2[wheel] / Square(kTuning.creep_mps)));
  support.topped = still * Nearness(travel_m, sd_m) * Nearness(travel_m - support.least_travel_m, drift_m);
  support.bottomed = Has(readings.saturated, wheel) ? 1 : still * Nearness(corner.stroke_m - travel_m, sd_m);
  support.stopped = support.Hides() && !Has(readings.saturated, wheel);
  support.at_end = std::min(travel_m, corner.stroke_m - travel_m) < drift_m;
}

// The other strut of the axle holds the same gas, so the gas law turns the difference between their forces
// into one of travel. If that one is blind too, the last good reading serves.
void Supports::StandIn(std::size_t index, const Readings& readings, Kalman& state) {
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
  support.topped = support.bottomed = 0;

  const float pressure_pa = std::max(model_pa + state[kHidden + index] / area_m2, 0.01F * model_pa);
  const float model_column_m = std::max(corner.full_column_m - readings.travel_m[model], 1e-3F);
  const float column_m =
      (1 + supports_[index ^ 1].charge_error) * model_column_m * std::pow(model_pa / pressure_pa, 1 / kTuning.gas_index);
  const float travel_m = corner.full_column_m - column_m;
  support.travel_m = std::clamp(travel_m, 0.0F, corner.stroke_m);
  support.rise_m_per_n = travel_m == support.travel_m
                             ? column_m / (kTuning.gas_index * pressure_pa * area_m2 * readings.ratio[model])
                             : 0;
}

void Supports::Predict(const Readings& readings, float mean_load_n, float step_s, Kalman& state) {
  any_hidden_ = false;
  for (std::size_t index = 0; index < supports_.size(); ++index) {
    const std::size_t wheel = truck_->corners[index].wheel;
    const std::size_t hidden = kHidden + index;
    Support& support = supports_[index];
    if (Has(readings.blind, wheel)) {
      StandIn(index, readings, state);
    } else {
      if (support.blind) state.Restart(hidden, 0, 0);
      Read(index, readings, step_s);
    }
    const TruckAxle& axle = truck_->axles[wheel / 2];
    support.rise_m = 2 * (support.travel_m - axle.static_travel_m) / (readings.ratio[wheel] + axle.static_ratio);

    if (!support.Hides()) {
      if (state.Variance(hidden) != 0) state.Restart(hidden, 0, 0);
      continue;
    }
    any_hidden_ = true;
    state.UseHidden(true);
    const float hiding = support.blind ? 1 : std::max(support.topped, support.bottomed);
    state.Shrink(hidden, 1 / (1 + Square(Square(1 - hiding)) * step_s / kTuning.stop_release_s));
    state.Widen(hidden, Square(hiding * kTuning.hidden_drift_share * mean_load_n) * step_s);
  }
  state.UseHidden(any_hidden_);
}

void Supports::Confine(const WheelValues& loads_n, Kalman& state) const {
  // Holding one corner at its bound can push another past its own.
  for (int round = 0; round < 3; ++round) {
    for (std::size_t index = 0; index < supports_.size(); ++index) {
      const Support& support = supports_[index];
      if (!support.Hides()) continue;
      const std::size_t wheel = truck_->corners[index].wheel;
      const float lifting_n = state[kHidden + index] - 2 * loads_n[wheel] / (1 + truck_->axles[wheel / 2].split);
      state.Confine(kHidden + index, support.blind || support.topped > 0 ? std::min(lifting_n, 0.0F) : 0,
                    support.blind || support.bottomed > 0 ? kUnbounded : 0);
    }
  }
}

}  // namespace strutd::vehicle
