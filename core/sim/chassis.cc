#include "core/sim/chassis.h"

#include <algorithm>
#include <cmath>

#include "core/model/linkage.h"

namespace strutd::sim {
namespace {

constexpr double kStopOverTyreStiffness = 40;
constexpr double kLinkageStepM = 0.01;
constexpr double kLinkageOverrunM = 0.02;
constexpr double kCorneringStiffnessPerRad = 6;  // Lateral force over weight.
constexpr double kMinSlipSpeedMps = 2;
// As on a test track, outriggers catch a truck that overturns, so that a scenario can go on.
constexpr double kOutriggerRollRad = 0.3;
constexpr double kOutriggerRadps = 10;

/// Shares of the sprung weight that springs of equal stiffness would take, which balance about `cg_x_m`.
double WeightShare(const std::vector<Axle>& axles, const Axle& axle, double cg_x_m) {
  const auto count = static_cast<double>(axles.size());
  double mean_x_m = 0;
  for (const Axle& each : axles) mean_x_m += each.x_m / count;
  double spread_m2 = 0;
  for (const Axle& each : axles) spread_m2 += (each.x_m - mean_x_m) * (each.x_m - mean_x_m);
  return 1 / count + (spread_m2 > 0 ? (cg_x_m - mean_x_m) * (axle.x_m - mean_x_m) / spread_m2 : 0);
}

/// The travel after the hub has risen by `rise_m` more, by the midpoint rule.
double TravelAfterRiseM(const Axle& axle, double travel_m, double rise_m) {
  return travel_m + rise_m * MotionRatio(axle, travel_m + rise_m / 2 * MotionRatio(axle, travel_m));
}

}  // namespace

Chassis::Chassis(const Profile& profile, const Deviations& deviations)
    : profile_(profile),
      nominal_payload_x_m_(profile.payload.x_m),
      freedoms_(kFirstHub + profile.WheelCount()) {
  const double body_corner_kg = profile.body.mass_kg / static_cast<double>(profile.WheelCount());
  for (const Axle& axle : profile_.axles) {
    const Strut& strut = profile_.struts[axle.strut];
    const double stop_n_per_m = kStopOverTyreStiffness * axle.tyre.stiffness_n_per_m;
    for (int side = 0; side < 2; ++side) {
      const WheelDeviation deviation =
          deviations.wheels.empty() ? WheelDeviation{} : deviations.wheels[struts_.size()];
      struts_.emplace_back(strut, profile_.oil, deviation, profile.temperature_c + deviations.temperature_k,
                           stop_n_per_m);
    }
    const double oil_n_per_m =
        profile.oil.bulk_modulus_pa * strut.RodAreaM2() * strut.RodAreaM2() / strut.oil_volume_m3;
    fastest_mode_radps_ =
        std::max(fastest_mode_radps_,
                 std::sqrt((stop_n_per_m + oil_n_per_m) * (1 / axle.unsprung_mass_kg + 1 / body_corner_kg)));

    AxleSetup& setup = axles_.emplace_back();
    setup.spring_base_m = SpringBaseM(axle);
    setup.empty_tyre_load_n =
        (profile.body.mass_kg * WeightShare(profile.axles, axle, 0) / 2 + axle.unsprung_mass_kg) *
        kGravityMps2;
    double travel_m = axle.static_travel_m;
    for (; travel_m > -kLinkageOverrunM; setup.lowest_rise_m -= kLinkageStepM) {
      travel_m = TravelAfterRiseM(axle, travel_m, -kLinkageStepM);
    }
    for (; travel_m < strut.stroke_m + 2 * kLinkageOverrunM;
         travel_m = TravelAfterRiseM(axle, travel_m, kLinkageStepM)) {
      setup.linkage.push_back({travel_m, MotionRatio(axle, travel_m)});
    }

    const double moment_kg_m = 2 * axle.unsprung_mass_kg * axle.tyre.radius_m;
    unsprung_kg_ += 2 * axle.unsprung_mass_kg;
    unsprung_moment_kg_m_ += moment_kg_m;
    if (axle.linkage.kind != LinkageKind::kSolidAxle) carried_moment_kg_m_ += moment_kg_m;
  }
}

// Dynamic relaxation: the undamped truck is stopped whenever its motion peaks, which is near equilibrium.
void Chassis::Settle(const ChassisInput& input) {
  constexpr int kMaxSteps = 20000;
  constexpr double kAtRestMps2 = 1e-4;
  const double step_s = 1.4 / fastest_mode_radps_;
  const double hub_kg = unsprung_kg_ / static_cast<double>(struts_.size());
  double last_energy = 0;
  for (int step = 0; step < kMaxSteps; ++step) {
    Accelerate(input, 0);
    freedoms_[kSlip] = {};
    const bool at_rest = std::ranges::all_of(
        freedoms_, [](const Freedom& freedom) { return std::abs(freedom.acceleration) < kAtRestMps2; });
    if (at_rest) break;
    Advance(step_s);

    const auto squared = [this](std::size_t index) {
      return freedoms_[index].speed * freedoms_[index].speed;
    };
    const double cg_speed_mps = freedoms_[kHeave].speed + sprung_.x_m * freedoms_[kPitch].speed;
    double energy = sprung_.mass_kg * cg_speed_mps * cg_speed_mps +
                    sprung_.pitch_inertia_kg_m2 * squared(kPitch) +
                    sprung_.roll_inertia_kg_m2 * squared(kRoll);
    for (std::size_t hub = kFirstHub; hub < freedoms_.size(); ++hub) energy += hub_kg * squared(hub);
    if (energy < last_energy) {
      for (Freedom& freedom : freedoms_) freedom.speed = 0;
      energy = 0;
    }
    last_energy = energy;
  }
  for (Freedom& freedom : freedoms_) freedom.speed = 0;
}

void Chassis::Step(const ChassisInput& input, double step_s) {
  Advance(step_s);
  Accelerate(input, step_s);
}

double Chassis::Ltr() const {
  double difference_n = 0;
  double total_n = 0;
  for (std::size_t wheel = 0; wheel < struts_.size(); wheel += 2) {
    difference_n += load_n_[wheel + 1] - load_n_[wheel];
    total_n += load_n_[wheel + 1] + load_n_[wheel];
  }
  return total_n > 0 ? difference_n / total_n : 0;
}

Chassis::LinkagePoint Chassis::AxleSetup::LinkageAt(double rise_m) const {
  const double position = (rise_m - lowest_rise_m) * (1 / kLinkageStepM);
  const int index = std::clamp(static_cast<int>(position), 0, static_cast<int>(linkage.size()) - 2);
  const LinkagePoint& low = linkage[index];
  const LinkagePoint& high = linkage[index + 1];
  const double share = position - index;
  return {low.travel_m + share * (high.travel_m - low.travel_m),
          low.ratio + share * (high.ratio - low.ratio)};
}

void Chassis::SetPayload(const ChassisInput& input) {
  const double payload_x_m = nominal_payload_x_m_ + input.payload_x_m;
  if (input.payload_kg == payload_kg_ && payload_x_m == profile_.payload.x_m) return;
  payload_kg_ = input.payload_kg;
  profile_.payload.x_m = payload_x_m;
  sprung_ = SprungMassWith(profile_, payload_kg_);
  sprung_y_m_ = payload_kg_ * input.payload_y_m / sprung_.mass_kg;
  roll_axis_height_m_ = 0;
  for (std::size_t axle = 0; axle < axles_.size(); ++axle) {
    axles_[axle].lateral_share = WeightShare(profile_.axles, profile_.axles[axle], sprung_.x_m);
    roll_axis_height_m_ += axles_[axle].lateral_share * profile_.axles[axle].roll_centre_height_m;
  }
}

void Chassis::Accelerate(const ChassisInput& input, double step_s) {
  SetPayload(input);
  const Freedom& heave = freedoms_[kHeave];
  const Freedom& pitch = freedoms_[kPitch];
  const Freedom& roll = freedoms_[kRoll];
  const double mass_kg = sprung_.mass_kg;
  const double cg_height_m = sprung_.cg_height_m + heave.position + sprung_.x_m * pitch.position;
  const double roll_arm_m = cg_height_m - roll_axis_height_m_;

  // Forces on the body, and their moments about its centre of gravity.
  double lift_n = -mass_kg * kGravityMps2 - input.impact_n;
  double pitch_nm = (mass_kg * cg_height_m + unsprung_moment_kg_m_) * input.forward_mps2 -
                    input.impact_n * (profile_.payload.x_m - sprung_.x_m);
  // The hubs pitch with the body, so its centre of gravity swings about them.
  pitch_nm += mass_kg * kGravityMps2 * (cg_height_m - unsprung_moment_kg_m_ / unsprung_kg_) * pitch.position;
  double roll_nm = (mass_kg * roll_arm_m + carried_moment_kg_m_) * kGravityMps2 * roll.position +
                   carried_moment_kg_m_ * input.lateral_mps2;
  std::array<std::array<double, 2>, kMaxAxles> spring_n;
  for (std::size_t axle = 0; axle < axles_.size(); ++axle) {
    const Axle& layout = profile_.axles[axle];
    const AxleSetup& setup = axles_[axle];
    const Freedom& left = freedoms_[kFirstHub + 2 * axle];
    const Freedom& right = freedoms_[kFirstHub + 2 * axle + 1];
    // The axle's rise towards the body, and its roll against it.
    const double rise_m = (left.position + right.position) / 2 - heave.position - layout.x_m * pitch.position;
    const double rise_mps = (left.speed + right.speed) / 2 - heave.speed - layout.x_m * pitch.speed;
    const double twist_rad = (left.position - right.position) / layout.track_m - roll.position;
    const double twist_radps = (left.speed - right.speed) / layout.track_m - roll.speed;
    for (std::size_t side = 0; side < 2; ++side) {
      const double y_m = side == 0 ? setup.spring_base_m / 2 : -setup.spring_base_m / 2;
      const LinkagePoint linkage = setup.LinkageAt(rise_m + y_m * twist_rad);
      StrutDynamics& strut = struts_[2 * axle + side];
      if (step_s > 0) {
        strut.Move(linkage.travel_m, linkage.ratio * (rise_mps + y_m * twist_radps), step_s);
      } else {
        strut.Creep(linkage.travel_m);
      }
      const double force_n = spring_n[axle][side] = linkage.ratio * strut.ForceN();
      lift_n += force_n;
      pitch_nm += force_n * (layout.x_m - sprung_.x_m);
      roll_nm += force_n * (y_m - sprung_y_m_);
    }
  }
  if (const double overrun_rad = std::abs(roll.position) - kOutriggerRollRad; overrun_rad > 0) {
    roll_nm -= (sprung_.roll_inertia_kg_m2 + mass_kg * roll_arm_m * roll_arm_m) * kOutriggerRadps *
               (std::copysign(overrun_rad, roll.position) * kOutriggerRadps + roll.speed);
  }

  // The tyres give what the steering asks, less what their slip takes. The links pass a part to the body at
  // the roll axis:  link = mass (hub acceleration - arm roll''),  inertia roll'' = moment + link arm.
  const double slip_per_s =
      kCorneringStiffnessPerRad * kGravityMps2 / std::max(input.speed_mps, kMinSlipSpeedMps);
  const double tyres_n =
      (mass_kg + unsprung_kg_) * (input.lateral_mps2 - slip_per_s * freedoms_[kSlip].speed);
  const double inertia_kg_m2 = sprung_.roll_inertia_kg_m2;
  const double link_n = step_s > 0
                            ? (tyres_n / unsprung_kg_ - roll_arm_m * roll_nm / inertia_kg_m2) /
                                  (1 / mass_kg + 1 / unsprung_kg_ + roll_arm_m * roll_arm_m / inertia_kg_m2)
                            : mass_kg * input.lateral_mps2;
  const double hub_lateral_mps2 = (tyres_n - link_n) / unsprung_kg_;
  body_lateral_mps2_ = link_n / mass_kg;

  freedoms_[kSlip].acceleration = hub_lateral_mps2 - input.lateral_mps2;
  freedoms_[kRoll].acceleration = (roll_nm + link_n * roll_arm_m) / inertia_kg_m2;
  freedoms_[kPitch].acceleration = pitch_nm / sprung_.pitch_inertia_kg_m2;
  freedoms_[kHeave].acceleration =
      lift_n / mass_kg - sprung_.x_m * pitch.acceleration - sprung_y_m_ * roll.acceleration;
  for (std::size_t axle = 0; axle < axles_.size(); ++axle) {
    AccelerateHubs(axle, spring_n[axle], link_n * axles_[axle].lateral_share, hub_lateral_mps2, input,
                   step_s > 0);
  }
}

void Chassis::AccelerateHubs(std::size_t axle, std::array<double, 2> spring_n, double link_force_n,
                             double hub_lateral_mps2, const ChassisInput& input, bool damped) {
  const Axle& layout = profile_.axles[axle];
  const AxleSetup& setup = axles_[axle];
  const std::size_t left = 2 * axle;
  for (std::size_t wheel = left; wheel < left + 2; ++wheel) {
    const Freedom& hub = freedoms_[kFirstHub + wheel];
    const RoadPoint& road = input.road[wheel];
    const double elastic_n =
        setup.empty_tyre_load_n + layout.tyre.stiffness_n_per_m * (road.height_m - hub.position);
    const double damping_n =
        damped ? layout.tyre.damping_ns_per_m * (road.slope * input.speed_mps - hub.speed) : 0;
    load_n_[wheel] = elastic_n > 0 ? std::max(0.0, elastic_n + damping_n) : 0;
  }

  Freedom& left_hub = freedoms_[kFirstHub + left];
  Freedom& right_hub = freedoms_[kFirstHub + left + 1];
  const double mass_kg = 2 * layout.unsprung_mass_kg;
  const double half_track_m = layout.track_m / 2;
  const double heave_mps2 =
      (load_n_[left] + load_n_[left + 1] - spring_n[0] - spring_n[1]) / mass_kg - kGravityMps2;
  double roll_nm = (load_n_[left] - load_n_[left + 1]) * half_track_m -
                   (spring_n[0] - spring_n[1]) * setup.spring_base_m / 2 +
                   link_force_n * layout.roll_centre_height_m;
  double inertia_kg_m2 = mass_kg * half_track_m * half_track_m;
  if (layout.linkage.kind == LinkageKind::kSolidAxle) {
    // It overturns by its own mass, and by leaning under what it carries.
    const double lean_rad = (left_hub.position - right_hub.position) / layout.track_m;
    roll_nm += mass_kg * layout.tyre.radius_m * (hub_lateral_mps2 + kGravityMps2 * lean_rad) +
               (spring_n[0] + spring_n[1]) * layout.roll_centre_height_m * lean_rad;
    inertia_kg_m2 = layout.linkage.roll_inertia_kg_m2;
  }
  left_hub.acceleration = heave_mps2 + half_track_m * roll_nm / inertia_kg_m2;
  right_hub.acceleration = 2 * heave_mps2 - left_hub.acceleration;
}

void Chassis::Advance(double step_s) {
  for (Freedom& freedom : freedoms_) {
    freedom.speed += freedom.acceleration * step_s;
    freedom.position += freedom.speed * step_s;
  }
}

}  // namespace strutd::sim
