#include "core/sim/chassis.h"

#include <algorithm>
#include <cmath>
#include <complex>

#include "core/model/linkage.h"

namespace strutd::sim {
namespace {

constexpr double kStopOverTyreStiffness = 40;
constexpr double kLinkageStepM = 0.01;
constexpr double kLinkageOverrunM = 0.02;
constexpr double kCorneringStiffnessPerRad = 6;  // Lateral force over weight.
constexpr double kMinSlipSpeedMps = 2;
constexpr double kRetarderMps2 = 0.12 * kGravityMps2;  // Harder braking takes every wheel's brakes.
constexpr double kTyreGrip = 0.7;
// As on a test track, outriggers catch a truck that overturns, so that a scenario can go on.
constexpr double kOutriggerRad = 0.3;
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

/// For a profile that describes none: a fifth of the body, under the payload, hinged behind the last axle.
DumpBody AssumedDumpBody(const Profile& profile) {
  const Axle& rear = profile.axles.back();
  return {0.2 * profile.body.mass_kg, profile.payload.x_m, profile.payload.cg_height_m,
          rear.x_m - rear.tyre.radius_m, profile.body.cg_height_m};
}

}  // namespace

double ChassisInput::YawRateRadps() const { return lateral_mps2 / std::max(speed_mps, kMinSlipSpeedMps); }

Chassis::Chassis(const Profile& profile, const Deviations& deviations)
    : profile_(profile),
      nominal_payload_x_m_(profile.payload.x_m),
      freedoms_(kFirstHub + profile.WheelCount()) {
  const double body_corner_kg = profile.body.mass_kg / static_cast<double>(profile.WheelCount());
  if (!profile_.dump_body) profile_.dump_body = AssumedDumpBody(profile);
  if (std::ranges::none_of(profile.axles, &Axle::driven)) profile_.axles.back().driven = true;
  const auto driven_axles = static_cast<double>(std::ranges::count(profile_.axles, true, &Axle::driven));
  for (const Axle& axle : profile_.axles) {
    const Strut& strut = profile_.struts[axle.strut];
    const double stop_n_per_m = kStopOverTyreStiffness * axle.tyre.stiffness_n_per_m;
    for (int side = 0; side < 2; ++side) {
      const WheelDeviation deviation = deviations.wheels.empty()
                                           ? WheelDeviation{}
                                           : deviations.wheels[profile.SensorWheel(struts_.size())];
      struts_.emplace_back(strut, profile_.oil, deviation, profile.temperature_c + deviations.temperature_k,
                           stop_n_per_m);
    }
    const double oil_n_per_m =
        profile.oil.bulk_modulus_pa * strut.RodAreaM2() * strut.RodAreaM2() / strut.oil_volume_m3;
    fastest_mode_radps_ = std::max(
        fastest_mode_radps_,
        std::max(1.0, MotionRatio(axle, 0)) *
            std::sqrt((stop_n_per_m + oil_n_per_m) * (1 / axle.unsprung_mass_kg + 1 / body_corner_kg)));

    AxleSetup& setup = axles_.emplace_back();
    setup.spring_base_m = SpringBaseM(axle);
    setup.drive_share = axle.driven ? 1 / driven_axles : 0;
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

FrameMotion Chassis::MotionAt(const Imu& place) const {
  const Freedom& pitch = freedoms_[kPitch];
  const Freedom& roll = freedoms_[kRoll];
  const double above_m = place.height_m - sprung_.cg_height_m;
  const double x_mps2 = forward_mps2_ - above_m * pitch.acceleration;
  const double y_mps2 = body_lateral_mps2_ - above_m * roll.acceleration;
  const double z_mps2 = gravity_mps2_ + freedoms_[kHeave].acceleration + place.x_m * pitch.acceleration +
                        place.y_m * roll.acceleration;
  const double pitch_rad = pitch.position + place.pitch_rad;
  const double roll_rad = roll.position + place.roll_rad;
  const double upright = 1 - (pitch_rad * pitch_rad + roll_rad * roll_rad) / 2;
  return {x_mps2 + z_mps2 * pitch_rad, upright * y_mps2 + z_mps2 * roll_rad,
          upright * z_mps2 - x_mps2 * pitch_rad - y_mps2 * roll_rad, grade_rad_ + pitch_rad,
          crossfall_rad_ + roll_rad};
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
  if (input.payload_kg == payload_kg_ && payload_x_m == profile_.payload.x_m &&
      input.body_angle_rad == body_angle_rad_)
    return;
  payload_kg_ = input.payload_kg;
  profile_.payload.x_m = payload_x_m;
  sprung_ = SprungMassWith(profile_, payload_kg_);
  Hoist(input.body_angle_rad);
  sprung_y_m_ = payload_kg_ * input.payload_y_m / sprung_.mass_kg;
  roll_axis_height_m_ = 0;
  for (std::size_t axle = 0; axle < axles_.size(); ++axle) {
    axles_[axle].lateral_share = WeightShare(profile_.axles, profile_.axles[axle], sprung_.x_m);
    roll_axis_height_m_ += axles_[axle].lateral_share * profile_.axles[axle].roll_centre_height_m;
  }
}

// Dump body and payload turn about the hinge. Inertias follow by parallel axes.
void Chassis::Hoist(double body_angle_rad) {
  body_angle_rad_ = body_angle_rad;
  if (body_angle_rad == 0 || !profile_.dump_body) return;
  const DumpBody& tray = *profile_.dump_body;
  const Payload& payload = profile_.payload;
  const std::complex hinge_m(tray.hinge_x_m, tray.hinge_height_m);
  const std::complex centre_m(sprung_.x_m, sprung_.cg_height_m);
  std::complex<double> shift_m;
  const auto raise = [&](double mass_kg, std::complex<double> from_m) {
    const std::complex to_m = hinge_m + (from_m - hinge_m) * std::polar(1.0, body_angle_rad);
    shift_m += (to_m - from_m) * (mass_kg / sprung_.mass_kg);
    sprung_.pitch_inertia_kg_m2 += mass_kg * (std::norm(to_m - centre_m) - std::norm(from_m - centre_m));
    sprung_.roll_inertia_kg_m2 +=
        mass_kg * (std::pow((to_m - centre_m).imag(), 2) - std::pow((from_m - centre_m).imag(), 2));
  };
  raise(tray.mass_kg, {tray.x_m, tray.cg_height_m});
  raise(payload_kg_, {payload.x_m, payload.cg_height_m});
  sprung_.x_m += shift_m.real();
  sprung_.cg_height_m += shift_m.imag();
  sprung_.pitch_inertia_kg_m2 -= sprung_.mass_kg * std::norm(shift_m);
  sprung_.roll_inertia_kg_m2 -= sprung_.mass_kg * shift_m.imag() * shift_m.imag();
}

void Chassis::MoveStruts(double step_s, std::array<std::array<double, 2>, kMaxAxles>& spring_n) {
  const Freedom& heave = freedoms_[kHeave];
  const Freedom& pitch = freedoms_[kPitch];
  const Freedom& roll = freedoms_[kRoll];
  std::array<LinkagePoint, kMaxWheels> linkages;
  std::array<double, kMaxWheels> speeds_mps;
  std::array<double, kMaxWheels> circuit_travel_m;  // Summed, by the wheel that has the sensor.
  std::array<int, kMaxWheels> circuit_struts;
  for (std::size_t wheel = 0; wheel < struts_.size(); ++wheel) {
    const Axle& layout = profile_.axles[wheel / 2];
    const AxleSetup& setup = axles_[wheel / 2];
    const Freedom& left = freedoms_[kFirstHub + wheel - wheel % 2];
    const Freedom& right = freedoms_[kFirstHub + wheel - wheel % 2 + 1];
    // The axle's rise towards the body, and its roll against it.
    const double rise_m = (left.position + right.position) / 2 - heave.position - layout.x_m * pitch.position;
    const double rise_mps = (left.speed + right.speed) / 2 - heave.speed - layout.x_m * pitch.speed;
    const double twist_rad = (left.position - right.position) / layout.track_m - roll.position;
    const double twist_radps = (left.speed - right.speed) / layout.track_m - roll.speed;
    const double y_m = wheel % 2 == 0 ? setup.spring_base_m / 2 : -setup.spring_base_m / 2;
    linkages[wheel] = setup.LinkageAt(rise_m + y_m * twist_rad);
    speeds_mps[wheel] = linkages[wheel].ratio * (rise_mps + y_m * twist_radps);
    circuit_travel_m[wheel] = circuit_struts[wheel] = 0;
    circuit_travel_m[profile_.SensorWheel(wheel)] += linkages[wheel].travel_m;
    ++circuit_struts[profile_.SensorWheel(wheel)];
  }
  for (std::size_t wheel = 0; wheel < struts_.size(); ++wheel) {
    StrutDynamics& strut = struts_[wheel];
    const std::size_t circuit = profile_.SensorWheel(wheel);
    const auto [travel_m, ratio] = linkages[wheel];
    strut.SetCircuitLeadM(circuit_travel_m[circuit] / circuit_struts[circuit] - travel_m);
    step_s > 0 ? strut.Move(travel_m, speeds_mps[wheel], step_s) : strut.Creep(travel_m);
    spring_n[wheel / 2][wheel % 2] = ratio * strut.ForceN();
  }
}

// An axle that swings on a pivot a ahead of it and h above the ground jacks the body up by
//   (h F_x + (r - h) m_u accel_x) / a,  with F_x its forward force at the ground.
double Chassis::TractionLiftN(std::size_t axle, double forward_mps2) const {
  const Axle& layout = profile_.axles[axle];
  const double ahead_m = layout.linkage.pivot_ahead_m;
  if (ahead_m == 0) return 0;
  const double driven_mps2 = std::max(forward_mps2, -kRetarderMps2);
  const double force_n =
      (sprung_.mass_kg + unsprung_kg_) * driven_mps2 * axles_[axle].drive_share +
      (load_n_[2 * axle] + load_n_[2 * axle + 1]) * (forward_mps2 - driven_mps2) / gravity_mps2_;
  const double radius_m = layout.tyre.radius_m;
  const double hub_m =
      (freedoms_[kFirstHub + 2 * axle].position + freedoms_[kFirstHub + 2 * axle + 1].position) / 2;
  // The road's own height is not part of it, and the hub stands in for the road.
  const double height_m = layout.linkage.pivot_height_m + freedoms_[kHeave].position +
                          (layout.x_m + ahead_m) * freedoms_[kPitch].position - hub_m -
                          ((load_n_[2 * axle] + load_n_[2 * axle + 1]) / 2 - axles_[axle].empty_tyre_load_n) /
                              layout.tyre.stiffness_n_per_m;
  return (height_m * force_n + (radius_m - height_m) * 2 * layout.unsprung_mass_kg * forward_mps2) / ahead_m;
}

// Linked axles cannot both roll along a bend: each slips by the curvature times its distance from their
// middle. Their side forces make a couple, which the front axle and the two of them resist together.
std::array<double, kMaxAxles> Chassis::ScrubForcesN(const ChassisInput& input) const {
  std::array<double, kMaxAxles> forces_n{};
  for (std::size_t rear = 0; rear < axles_.size(); ++rear) {
    const Axle& layout = profile_.axles[rear];
    const std::size_t lead = layout.linked_to.value_or(0);
    if (lead == 0) continue;
    const double gap_m = profile_.axles[lead].x_m - layout.x_m;
    const double slip_rad = input.YawRateRadps() / std::max(input.speed_mps, kMinSlipSpeedMps) * gap_m / 2;
    const double scrub_n =
        (load_n_[2 * rear] + load_n_[2 * rear + 1]) *
        std::clamp(layout.tyre.cornering_stiffness_per_rad * slip_rad, -kTyreGrip, kTyreGrip);
    const double front_n = scrub_n * gap_m / (profile_.axles.front().x_m - layout.x_m - gap_m / 2);
    forces_n[0] += front_n;
    forces_n[lead] -= scrub_n + front_n / 2;
    forces_n[rear] += scrub_n - front_n / 2;
  }
  return forces_n;
}

void Chassis::Accelerate(const ChassisInput& input, double step_s) {
  SetPayload(input);
  const double rise = input.grade_percent / 100;
  const double fall = input.crossfall_percent / 100;
  grade_rad_ = rise - rise * rise * rise / 3;
  crossfall_rad_ = fall - fall * fall * fall / 3;
  gravity_mps2_ = kGravityMps2 / std::sqrt(1 + rise * rise + fall * fall);
  forward_mps2_ = input.forward_mps2 + gravity_mps2_ * rise;
  const double lateral_mps2 = input.lateral_mps2 + gravity_mps2_ * fall;

  const Freedom& heave = freedoms_[kHeave];
  const Freedom& pitch = freedoms_[kPitch];
  const Freedom& roll = freedoms_[kRoll];
  const double mass_kg = sprung_.mass_kg;
  const double cg_height_m = sprung_.cg_height_m + heave.position + sprung_.x_m * pitch.position;
  const double roll_arm_m = cg_height_m - roll_axis_height_m_;

  // Forces on the body, and their moments about its centre of gravity.
  double lift_n = -mass_kg * gravity_mps2_ - input.impact_n;
  double pitch_nm = (mass_kg * cg_height_m + unsprung_moment_kg_m_) * forward_mps2_ -
                    input.impact_n * (profile_.payload.x_m - sprung_.x_m);
  // The hubs pitch with the body, so its centre of gravity swings about them.
  pitch_nm += mass_kg * gravity_mps2_ * (cg_height_m - unsprung_moment_kg_m_ / unsprung_kg_) * pitch.position;
  double roll_nm = (mass_kg * roll_arm_m + carried_moment_kg_m_) * gravity_mps2_ * roll.position +
                   carried_moment_kg_m_ * lateral_mps2;
  std::array<std::array<double, 2>, kMaxAxles> spring_n;
  MoveStruts(step_s, spring_n);
  const double leaning = roll.position * (lateral_mps2 / gravity_mps2_ + roll.position / 2);
  for (std::size_t axle = 0; axle < axles_.size(); ++axle) {
    const double traction_n = TractionLiftN(axle, forward_mps2_) / 2;
    const bool rigid = profile_.axles[axle].linkage.kind == LinkageKind::kSolidAxle;
    const double mean_n = (spring_n[axle][0] + spring_n[axle][1]) / 2 + traction_n;
    const double half_base_m = axles_[axle].spring_base_m / 2;
    for (std::size_t side = 0; side < 2; ++side) {
      // Struts lean with the body, so they feel the load by its cosine, and side force by its sine.
      const double carried_n = spring_n[axle][side] + traction_n;
      const double force_n = spring_n[axle][side] = carried_n + leaning * (rigid ? mean_n : carried_n);
      lift_n += force_n;
      pitch_nm += force_n * (profile_.axles[axle].x_m - sprung_.x_m);
      roll_nm += force_n * ((side == 0 ? half_base_m : -half_base_m) - sprung_y_m_);
    }
  }
  const std::array<double, kMaxAxles> scrub_n = ScrubForcesN(input);
  for (std::size_t axle = 0; axle < axles_.size(); ++axle) {
    roll_nm -= scrub_n[axle] * profile_.axles[axle].roll_centre_height_m;
  }
  const auto caught_radps2 = [](const Freedom& angle) {
    const double overrun_rad = std::abs(angle.position) - kOutriggerRad;
    if (overrun_rad <= 0) return 0.0;
    return kOutriggerRadps * (std::copysign(overrun_rad, angle.position) * kOutriggerRadps + angle.speed);
  };
  roll_nm -= (sprung_.roll_inertia_kg_m2 + mass_kg * roll_arm_m * roll_arm_m) * caught_radps2(roll);
  pitch_nm -= (sprung_.pitch_inertia_kg_m2 + mass_kg * cg_height_m * cg_height_m) * caught_radps2(pitch);

  // The tyres give what the steering asks, less what their slip takes. The links pass a part to the body at
  // the roll axis:  link = mass (hub acceleration - arm roll''),  inertia roll'' = moment + link arm.
  const double slip_per_s =
      kCorneringStiffnessPerRad * kGravityMps2 / std::max(input.speed_mps, kMinSlipSpeedMps);
  const double tyres_n = (mass_kg + unsprung_kg_) * (lateral_mps2 - slip_per_s * freedoms_[kSlip].speed);
  const double inertia_kg_m2 = sprung_.roll_inertia_kg_m2;
  const double link_n = step_s > 0
                            ? (tyres_n / unsprung_kg_ - roll_arm_m * roll_nm / inertia_kg_m2) /
                                  (1 / mass_kg + 1 / unsprung_kg_ + roll_arm_m * roll_arm_m / inertia_kg_m2)
                            : mass_kg * lateral_mps2;
  const double hub_lateral_mps2 = (tyres_n - link_n) / unsprung_kg_;
  body_lateral_mps2_ = link_n / mass_kg;

  freedoms_[kSlip].acceleration = hub_lateral_mps2 - lateral_mps2;
  freedoms_[kRoll].acceleration = (roll_nm + link_n * roll_arm_m) / inertia_kg_m2;
  freedoms_[kPitch].acceleration = pitch_nm / sprung_.pitch_inertia_kg_m2;
  freedoms_[kHeave].acceleration =
      lift_n / mass_kg - sprung_.x_m * pitch.acceleration - sprung_y_m_ * roll.acceleration;
  for (std::size_t axle = 0; axle < axles_.size(); ++axle) {
    AccelerateHubs(axle, spring_n[axle], link_n * axles_[axle].lateral_share + scrub_n[axle],
                   hub_lateral_mps2, input, step_s > 0);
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
      (load_n_[left] + load_n_[left + 1] - spring_n[0] - spring_n[1]) / mass_kg - gravity_mps2_;
  double roll_nm = (load_n_[left] - load_n_[left + 1]) * half_track_m -
                   (spring_n[0] - spring_n[1]) * setup.spring_base_m / 2 +
                   link_force_n * layout.roll_centre_height_m;
  double inertia_kg_m2 = mass_kg * half_track_m * half_track_m;
  if (layout.linkage.kind == LinkageKind::kSolidAxle) {
    // It overturns by its own mass, and by leaning under what it carries.
    const double lean_rad = (left_hub.position - right_hub.position) / layout.track_m;
    roll_nm += mass_kg * layout.tyre.radius_m * (hub_lateral_mps2 + gravity_mps2_ * lean_rad) +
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
