#include "core/estimate/vehicle/balance.h"

#include <algorithm>
#include <cmath>

#include "core/estimate/vehicle/tuning.h"
#include "core/model/statics.h"

namespace strutd::vehicle {
namespace {

/// Past this a truck is on its side; the bound keeps nonsense from feeding on itself.
constexpr float kMaxTiltRad = 0.3F;
/// Of a wheel in the air, in the body's plane. It keeps the plane defined.
constexpr float kLiftedWeight = 0.01F;

float BoundedTilt(float angle_rad) { return std::clamp(angle_rad, -kMaxTiltRad, kMaxTiltRad); }

WheelValues EvenWeights() {
  WheelValues weights;
  weights.fill(1);
  return weights;
}

}  // namespace

Balance::Balance(const Truck& truck, float step_s)
    : bypasses(2 * truck.axles.size()), truck_(&truck), step_s_(step_s), fit_(truck.corners, EvenWeights()) {}

void Balance::Restart() {
  ltr_ = age_s_ = 0;
  for (std::size_t wheel = 0; wheel < bypasses.size(); ++wheel)
    loads_n[wheel] = truck_->axles[wheel / 2].empty_load_n;
}

void Balance::WeighInertias(float surplus_kg) {
  const SprungMass mass = SprungMassWith(*truck_->profile, std::max(surplus_kg, 0.0F));
  roll_inertia_kg_m2 = static_cast<float>(mass.roll_inertia_kg_m2);
  pitch_inertia_kg_m2 = static_cast<float>(mass.pitch_inertia_kg_m2);
}

float Balance::AxleLoadN(std::size_t axle) const {
  return std::max(loads_n[2 * axle] + loads_n[2 * axle + 1], 0.01F * truck_->axles[axle].empty_load_n);
}

/// A rigid axle rolls on its tyres. Independent wheels lean with the body.
float Balance::AxleRollRad(std::size_t index) const {
  const TruckAxle& axle = truck_->axles[index];
  if (!axle.rigid) return body.roll_rad;
  return BoundedTilt((loads_n[2 * index + 1] - loads_n[2 * index]) * axle.tyre_m_per_n /
                     (2 * axle.half_track_m));
}

void Balance::FitBody(const Supports& supports) {
  const std::vector<Corner>& corners = truck_->corners;
  std::fill_n(sinks_m.begin(), corners.size(), 0.0F);
  for (std::size_t index = 0; index < truck_->axles.size(); ++index) {
    const TruckAxle& axle = truck_->axles[index];
    const float per_n = axle.tyre_m_per_n / corners[axle.first_sensor].struts;
    const float mean_n = (loads_n[2 * index] + loads_n[2 * index + 1]) / 2 - axle.empty_load_n;
    const float half_n = axle.split * (loads_n[2 * index + 1] - loads_n[2 * index]) / 2;
    sinks_m[axle.first_sensor] += (mean_n - half_n) * per_n;
    sinks_m[axle.first_sensor + 1] += (mean_n + half_n) * per_n;
  }
  for (std::size_t corner = 0; corner < corners.size(); ++corner) sinks_m[corner] += supports[corner].rise_m;

  if (supports.AnyHidden() || !evenly_fitted_) {
    // A wheel in the air no longer tells where the body is.
    WheelValues weights = EvenWeights();
    evenly_fitted_ = true;
    for (std::size_t corner = 0; corner < corners.size(); ++corner) {
      const std::size_t wheel = corners[corner].wheel;
      const float gap_m = sinks_m[corner] - body.At(corners[corner]);
      const bool light = loads_n[wheel] < kTuning.notable_share * truck_->axles[wheel / 2].empty_load_n;
      const bool lifted = supports[corner].Hides() && !truck_->axles[wheel / 2].rigid &&
                          (light ? gap_m > 0 : supports[corner].topped > 0.9F && gap_m > kTuning.hanging_m);
      if (!lifted) continue;
      weights[corner] = kLiftedWeight;
      evenly_fitted_ = false;
    }
    fit_ = PlaneFit(corners, weights);
  }
  body = fit_.Through(sinks_m);
  body.pitch_rad = BoundedTilt(body.pitch_rad);
  body.roll_rad = BoundedTilt(body.roll_rad);
}

// The steered first axle and the rest share the side force so that the truck does not spin. In a bend the
// rest also slip against each other, by the curvature times their distance from their common centre.
void Balance::ShareSideForce(const Kalman& state, const Bend& bend, Grips& grips) const {
  const std::vector<TruckAxle>& axles = truck_->axles;
  float rear_n = 0;
  float rear_x_m = 0;
  for (std::size_t index = 1; index < axles.size(); ++index) {
    rear_n += AxleLoadN(index);
    rear_x_m += AxleLoadN(index) * axles[index].x_m;
  }
  rear_x_m /= rear_n;
  const float unknown_curvature_per_m =
      bend.known ? 0
                 : (kTuning.bend_share * (std::abs(state[kLateral]) + kTuning.banking_mps2) +
                    (1 - kTuning.bend_share) * std::abs(state[kLateral] - lasting_lateral_mps2_)) /
                       Square(kTuning.unknown_speed_mps);
  float turning_nm = bend.yaw_radps2 * (pitch_inertia_kg_m2 + roll_inertia_kg_m2);
  for (std::size_t index = 1; index < axles.size(); ++index) {
    const float arm_m = axles[index].x_m - rear_x_m;
    const float scrub_m = axles[index].cornering_per_rad * arm_m;
    grips[index].side = std::clamp(-scrub_m * bend.curvature_per_m, -kTuning.grip, kTuning.grip);
    grips[index].side_variance = Square(scrub_m * unknown_curvature_per_m);
    turning_nm -= grips[index].side * AxleLoadN(index) * arm_m;
  }

  const float per_wheelbase = 1 / (axles[0].x_m - rear_x_m);
  const float front_n = AxleLoadN(0);
  float front_kg = (sprung.forward.kg_m + truck_->unsprung_x_kg_m - gross_kg * rear_x_m) * per_wheelbase;
  const float wanted_n = front_kg * state[kLateral] + turning_nm * per_wheelbase + state[kScrub];
  const float front_side_n = std::clamp(wanted_n, -kTuning.grip * front_n, kTuning.grip * front_n);
  if (front_side_n != wanted_n) front_kg = 0;
  grips[0].side = front_side_n / front_n;
  grips[0].side_variance = 0;
  grips[0].side_per_mps2 = front_kg / front_n;
  grips[0].side_per_scrub_n = 1 / front_n;
  for (std::size_t index = 1; index < axles.size(); ++index) {
    grips[index].side += (gross_kg * state[kLateral] - front_side_n) / rear_n;
    grips[index].side_per_mps2 = (gross_kg - front_kg) / rear_n;
    grips[index].side_per_scrub_n = -1 / rear_n;
  }
}

// Motors and retarder act on the driven axles. Beyond the retarder's reach, and at rest, all wheels brake by
// their load.
void Balance::ShareTraction(const Kalman& state, const Bend& bend, bool moving, Grips& grips) const {
  float all_n = 0;
  float driven_n = 0;
  for (std::size_t index = 0; index < truck_->axles.size(); ++index) {
    all_n += AxleLoadN(index);
    driven_n += truck_->axles[index].driven ? AxleLoadN(index) : 0;
  }
  // Steered wheels turn a part of their side force backwards.
  const float steer_rad = bend.curvature_per_m * truck_->WheelbaseM();
  const float drag_mps2 = grips[0].side * AxleLoadN(0) * std::clamp(steer_rad, -1.0F, 1.0F) / gross_kg;
  const float braking_mps2 =
      moving ? std::min(state[kForward] + kTuning.retarder_g * kG, 0.0F) : state[kForward];
  for (std::size_t index = 0; index < truck_->axles.size(); ++index) {
    const float driven_per_mps2 = truck_->axles[index].driven ? gross_kg / driven_n : 0;
    grips[index].forward =
        driven_per_mps2 * (state[kForward] + drag_mps2 - braking_mps2) + gross_kg / all_n * braking_mps2;
    grips[index].forward_per_mps2 = braking_mps2 != 0 ? gross_kg / all_n : driven_per_mps2;
  }
}

void Balance::LoadAxle(std::size_t index, const Grip& grip, const Kalman& state, const Supports& supports) {
  const TruckAxle& axle = truck_->axles[index];
  const std::size_t sensor = axle.first_sensor;
  const float left_n = supports[sensor].shown_n + state[kHidden + sensor];
  const float right_n = supports[sensor + 1].shown_n + state[kHidden + sensor + 1];
  const float axle_n = AxleLoadN(index);
  // A rigid axle that has rolled on its tyres leans into gravity.
  const float tilt_rad = axle.rigid ? AxleRollRad(index) : 0;
  const float squash_m = (axle_n / 2 - axle.empty_load_n) * axle.tyre_m_per_n;

  const float pivot_sink_m = axle.traction_slope_per_m > 0
                                 ? body.sink_m - body.pitch_rad * (axle.x_m + 1 / axle.traction_slope_per_m)
                                 : 0;
  const float traction_slope = axle.traction_slope - axle.traction_slope_per_m * pivot_sink_m;
  const float forward_kg =
      axle.forward_kg + axle.unsprung_kg * axle.traction_slope_per_m * (pivot_sink_m - squash_m);
  // A strut leans with the body, so force along the ground relieves it. An arm's pivot has done that already.
  const float pitch_rad = axle.traction_slope_per_m > 0 ? 0 : body.pitch_rad;

  for (std::size_t side = 0; side < 2; ++side) {
    const std::size_t wheel = 2 * index + side;
    const float sign = side == 0 ? -1 : 1;
    const float carried_n = axle.rigid ? axle_n / 2 : std::max(loads_n[wheel], 0.0F);
    const float flattening = axle.side_slope_per_m * supports[sensor + side].rise_m;
    const float link_slope = sign * (axle.side_slope - state[kLinkCurvature] * flattening);
    const float side_slope = link_slope + body.roll_rad;
    const float lateral_kg = sign * axle.lateral_kg - body.roll_rad * axle.unsprung_kg;
    const float side_n = carried_n * (grip.side + tilt_rad);
    // Struts lean with the body, so they feel the load by its cosine, and side force by its sine.
    const float leaning_n =
        carried_n * grip.side + (carried_n - axle.unsprung_kg * vertical_mps2) * body.roll_rad / 2;
    const float lateral_n = side_n * link_slope + leaning_n * body.roll_rad + lateral_kg * state[kLateral] +
                            sign * axle.lateral_kg * tilt_rad * vertical_mps2;
    const float along_kg = forward_kg - pitch_rad * axle.unsprung_kg;
    const float traction_n = carried_n * (traction_slope + pitch_rad);
    const float forward_n = traction_n * grip.forward + along_kg * state[kForward];
    const float unknown_slope = axle.side_slope_per_m > 0 ? kTuning.link_slope_sd : 0;
    bypasses[wheel] = {
        .force_n = lateral_n + forward_n,
        .per_forward_kg = traction_n * grip.forward_per_mps2 + along_kg,
        .per_lateral_kg = carried_n * side_slope * grip.side_per_mps2 + lateral_kg,
        .per_curvature_n = -sign * flattening * side_n,
        .per_scrub = carried_n * side_slope * grip.side_per_scrub_n,
        .variance_n2 = Square(kTuning.bypass_sd_share) * (Square(lateral_n) + Square(forward_n)) +
                       Square(unknown_slope * side_n) + Square(carried_n * side_slope) * grip.side_variance};
  }

  const float mean_n = (left_n + right_n) / 2 + axle.unsprung_kg * vertical_mps2;
  const float half_n = axle.split * (right_n - left_n) / 2;
  Bypass& left = bypasses[2 * index];
  Bypass& right = bypasses[2 * index + 1];
  // No more can pass from one wheel of a rigid axle to the other than it carries.
  const float excess_n =
      std::min(mean_n - half_n + left.force_n, 0.0F) - std::min(mean_n + half_n + right.force_n, 0.0F);
  if (axle.rigid && excess_n != 0) {
    left.force_n -= excess_n;
    right.force_n += excess_n;
    left.per_lateral_kg = right.per_lateral_kg = 0;
  }
  loads_n[2 * index] = mean_n - half_n + left.force_n;
  loads_n[2 * index + 1] = mean_n + half_n + right.force_n;
}

Equations Balance::WriteRows(const Kalman& state, const Supports& supports) {
  // Sums over the wheels: of the load, and of its moments to the right and forwards.
  struct Sums {
    float load_n = 0;
    float per_forward_kg = 0;
    float per_lateral_kg = 0;
    float per_curvature_n = 0;
    float per_scrub = 0;
    void Add(float load, const Bypass& bypass, float arm) {
      load_n += arm * load;
      per_forward_kg += arm * bypass.per_forward_kg;
      per_lateral_kg += arm * bypass.per_lateral_kg;
      per_curvature_n += arm * bypass.per_curvature_n;
      per_scrub += arm * bypass.per_scrub;
    }
  } up, across, along;
  // The body leans about each axle's roll centre, which a rigid axle's own roll moves too.
  float lean_nm = 0;
  float hub_kg_m = 0;
  for (std::size_t index = 0; index < truck_->axles.size(); ++index) {
    const TruckAxle& axle = truck_->axles[index];
    for (std::size_t wheel = 2 * index; wheel < 2 * index + 2; ++wheel) {
      up.Add(loads_n[wheel], bypasses[wheel], 1);
      across.Add(loads_n[wheel], bypasses[wheel], wheel % 2 == 0 ? -axle.half_track_m : axle.half_track_m);
      along.Add(loads_n[wheel], bypasses[wheel], axle.x_m);
    }
    const float own_n = 2 * axle.unsprung_kg * vertical_mps2;
    const float carried_n = AxleLoadN(index) - own_n;
    const float roll_rad = AxleRollRad(index);
    lean_nm += carried_n * axle.roll_centre_m * ((axle.rigid ? roll_rad : 0) - body.roll_rad) +
               own_n * axle.radius_m * roll_rad;
    hub_kg_m += carried_n * axle.radius_m / kG;
  }

  const float mass_kg = sprung.mass_kg;
  const float sink_m = body.sink_m - body.pitch_rad * sprung.forward.kg_m / mass_kg;
  const float up_kg_m = std::max(sprung.up.kg_m - mass_kg * sink_m, sprung.up.kg_m / 2);
  const float left_kg_m = sprung.left_kg_m - body.roll_rad * up_kg_m - lean_nm / vertical_mps2;
  // The hubs pitch with the body, so its centre of gravity swings about them.
  const float forward_kg_m = sprung.forward.kg_m - body.pitch_rad * (up_kg_m - hub_kg_m);
  const float height_kg_m = up_kg_m + truck_->unsprung_up_kg_m;
  centre_x_m = forward_kg_m / mass_kg;
  centre_left_m = left_kg_m / mass_kg;
  centre_height_m = up_kg_m / mass_kg;

  const float gz = vertical_mps2;
  const float sideways_mps2 = state[kLateral] + body.roll_rad * gz;
  const float backwards_mps2 = state[kForward] + body.pitch_rad * gz;
  // Slopes that swung with the body would seem to reveal the load and its place, since the errors swing too.
  Follow(lasting_sideways_mps2_, sideways_mps2 + 1e-9F, step_s_, kTuning.height_lag_s);
  Follow(lasting_backwards_mps2_, backwards_mps2 + 1e-9F, step_s_, kTuning.height_lag_s);
  const float lag_s = std::min(age_s_, kTuning.height_lag_s);
  Follow(lasting_lift_kg_, up.per_forward_kg + 1e-9F, step_s_, lag_s);
  Follow(lasting_pitch_kg_m_, height_kg_m + along.per_forward_kg, step_s_, lag_s);
  age_s_ = std::min(age_s_ + step_s_, kTuning.bend_s);
  Follow(lasting_lateral_mps2_, state[kLateral] + 1e-9F, step_s_, age_s_ / 2);
  roll_per_lateral_kg_m = height_kg_m - across.per_lateral_kg;
  Equations equations;
  auto& [vertical, roll, pitch] = equations;
  vertical.Set(up.load_n - gross_kg * gz, {{kSurplus, gz},
                                           {kHeave, mass_kg},
                                           {kForward, -lasting_lift_kg_},
                                           {kLateral, -up.per_lateral_kg},
                                           {kLinkCurvature, -up.per_curvature_n}});
  roll.Set(across.load_n - height_kg_m * state[kLateral] + left_kg_m * gz,
           {{kLateral, roll_per_lateral_kg_m},
            {kRollAccel, -roll_inertia_kg_m2},
            {kHeave, -left_kg_m},
            {kOffsetY, -sprung.offset_kg * gz},
            {kOffsetZ, sprung.up.per_offset_z_kg * lasting_sideways_mps2_},
            {kLinkCurvature, -across.per_curvature_n}});
  const auto pitch_slope = [&](float Sprung::Moment::*by) {
    return sprung.forward.*by * gz - sprung.up.*by * lasting_backwards_mps2_;
  };
  pitch.Set(along.load_n - (forward_kg_m + truck_->unsprung_x_kg_m) * gz + height_kg_m * state[kForward],
            {{kForward, -lasting_pitch_kg_m_},
             {kPitchAccel, pitch_inertia_kg_m2},
             {kHeave, forward_kg_m},
             {kSurplus, pitch_slope(&Sprung::Moment::per_surplus_m)},
             {kOffsetX, pitch_slope(&Sprung::Moment::per_offset_x_kg)},
             {kOffsetZ, pitch_slope(&Sprung::Moment::per_offset_z_kg)},
             {kBodyAngle, pitch_slope(&Sprung::Moment::per_body_angle_kg_m)}});
  if (state.Variance(kScrub) > 0) roll.Add(kScrub, -across.per_scrub);
  for (std::size_t index = 0; supports.AnyHidden() && index < truck_->corners.size(); ++index) {
    if (!supports[index].Hides()) continue;
    const Corner& corner = truck_->corners[index];
    vertical.Add(kHidden + index, -corner.struts);
    roll.Add(kHidden + index, -corner.struts * corner.right_m);
    pitch.Add(kHidden + index, -corner.struts * corner.x_m);
  }
  return equations;
}

Equations Balance::Predict(const Kalman& state, const Supports& supports, const Bend& bend, bool moving) {
  sprung = truck_->SprungAt(state);
  gross_kg = truck_->empty_kg + state[kSurplus];
  const float slope_m2ps4 = Square(state[kGrade]) + Square(state[kCrossfall]);
  vertical_mps2 = std::sqrt(Square(kG) - std::min(slope_m2ps4, Square(kTuning.steepest_mps2)));
  Grips grips;
  ShareSideForce(state, bend, grips);
  ShareTraction(state, bend, moving, grips);
  for (std::size_t axle = 0; axle < truck_->axles.size(); ++axle)
    LoadAxle(axle, grips[axle], state, supports);
  FitBody(supports);
  return WriteRows(state, supports);
}

// Each corner's distance from the fitted plane is one measurement. They are not independent, but their
// weighted squares add up to exactly what the corners say once the plane is eliminated.
[[gnu::noinline]] void Balance::FuseFlatness(const Supports& supports, float unevenness_sd_m,
                                             Kalman& state) const {
  const std::vector<Corner>& corners = truck_->corners;
  const Plane plane = fit_.Through(sinks_m);
  for (std::size_t at = 0; at < corners.size(); ++at) {
    Row row(plane.At(corners[at]) - sinks_m[at], {});
    const auto misfit_per_m = [&](std::size_t sunk) {
      return (sunk == at ? 1.0F : 0.0F) - fit_.PullOf(sunk).At(corners[at]);
    };
    for (std::size_t hiding = 0; hiding < corners.size(); ++hiding) {
      if (!supports[hiding].Hides()) continue;
      const TruckAxle& axle = truck_->axles[corners[hiding].wheel / 2];
      const float own_m_per_n = axle.tyre_m_per_n * (1 + Square(axle.split)) / 2;
      row.Add(kHidden + hiding, misfit_per_m(hiding) * (supports[hiding].rise_m_per_n + own_m_per_n) +
                                    misfit_per_m(hiding ^ 1) * (axle.tyre_m_per_n - own_m_per_n));
    }
    state.Update(row, Square(unevenness_sd_m) / fit_.Weight(at));
    // A wheel that hangs clear of the ground carries nothing.
    if (fit_.Weight(at) == kLiftedWeight && -row.residual > kTuning.hanging_m) {
      const std::size_t wheel = corners[at].wheel;
      state.Update({-loads_n[wheel], {{kHidden + at, 1}}}, Square(kTuning.balance_sd_share * gross_kg * kG));
    }
  }
}

void Balance::Correct(const Kalman& state) {
  std::array<float, 2> sides_n{1, 1};
  for (std::size_t wheel = 0; wheel < bypasses.size(); ++wheel) {
    const TruckAxle& axle = truck_->axles[wheel / 2];
    Bypass& bypass = bypasses[wheel];
    const float change_n = bypass.per_forward_kg * state.Correction(kForward) +
                           bypass.per_lateral_kg * state.Correction(kLateral) +
                           bypass.per_curvature_n * state.Correction(kLinkCurvature) +
                           bypass.per_scrub * state.Correction(kScrub);
    const float own_n = state.Correction(kHidden + axle.first_sensor + wheel % 2);
    const float other_n = state.Correction(kHidden + axle.first_sensor + 1 - wheel % 2);
    bypass.force_n += change_n;
    loads_n[wheel] += change_n + (own_n + other_n + axle.split * (own_n - other_n)) / 2;
    sides_n[wheel % 2] += std::max(loads_n[wheel], 0.0F);
  }
  ltr_ = (sides_n[1] - sides_n[0]) / (sides_n[1] + sides_n[0]);
}

}  // namespace strutd::vehicle
