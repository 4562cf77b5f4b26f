#include "core/estimate/vehicle/truck.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/estimate/shared_cache.h"
#include "core/estimate/vehicle/tuning.h"
#include "core/model/gas.h"
#include "core/model/linkage.h"
#include "core/model/statics.h"
#include "core/model/strut.h"

namespace strutd::vehicle {
namespace {

/// A fifth of the sprung mass, hinged a quarter of the wheelbase behind the last axle.
DumpBody UsualDumpBody(const Profile& profile) {
  const double rear_m = profile.axles.back().x_m;
  return {.mass_kg = 0.2 * profile.body.mass_kg,
          .x_m = profile.payload.x_m,
          .cg_height_m = 0.9 * profile.payload.cg_height_m,
          .hinge_x_m = rear_m - 0.25 * (profile.axles.front().x_m - rear_m),
          .hinge_height_m = 0.6 * profile.payload.cg_height_m};
}

TruckAxle DescribeAxle(const Axle& axle, bool driven, std::size_t first_sensor) {
  const LoadPaths paths = LoadPathsOf(axle);
  const auto single = [](double value) { return static_cast<float>(value); };
  return {.x_m = single(axle.x_m),
          .half_track_m = single(axle.track_m / 2),
          .half_base_m = single(SpringBaseM(axle) / 2),
          .radius_m = single(axle.tyre.radius_m),
          .roll_centre_m = single(axle.roll_centre_height_m),
          .unsprung_kg = single(axle.unsprung_mass_kg),
          .tyre_m_per_n = single(1 / axle.tyre.stiffness_n_per_m),
          .static_travel_m = single(axle.static_travel_m),
          .static_ratio = single(MotionRatio(axle, axle.static_travel_m)),
          .cornering_per_rad = single(axle.tyre.cornering_stiffness_per_rad),
          .driven = driven,
          .rigid = paths.rigid,
          .split = single(paths.split),
          .side_slope = single(paths.side_slope),
          .side_slope_per_m = single(paths.side_slope_per_m),
          .lateral_kg = single(paths.lateral_mass_kg),
          .traction_slope = single(paths.traction_slope),
          .traction_slope_per_m = single(paths.traction_slope_per_m),
          .forward_kg = single(paths.forward_mass_kg),
          .first_sensor = first_sensor};
}

}  // namespace

Truck::Truck(std::shared_ptr<const Profile> shared)
    : profile(std::move(shared)),
      dump_body(profile->dump_body.value_or(UsualDumpBody(*profile))),
      imu(profile->imu.value_or(Imu{.height_m = profile->body.cg_height_m})),
      body_kg(static_cast<float>(profile->body.mass_kg)),
      empty_kg(static_cast<float>(profile->EmptyMassKg())) {
  const Profile& source = *profile;
  const bool any_driven = std::ranges::any_of(source.axles, &Axle::driven);
  for (std::size_t index = 0; index < source.axles.size(); ++index) {
    const Axle& axle = source.axles[index];
    const std::size_t first_sensor = axle.linked_to ? axles[*axle.linked_to].first_sensor : corners.size();
    // Unless the profile says otherwise, all axles but the first are driven.
    axles.push_back(DescribeAxle(axle, any_driven ? axle.driven : index > 0, first_sensor));
    unsprung_x_kg_m += 2 * axles.back().unsprung_kg * axles.back().x_m;
    unsprung_up_kg_m += 2 * axles.back().unsprung_kg * axles.back().radius_m;
    const Strut& strut = source.struts[axle.strut];
    for (std::size_t side = 0; side < 2; ++side) {
      if (axle.linked_to) {
        Corner& corner = corners[first_sensor + side];
        ++corner.struts;
        corner.spread_m = std::max(corner.spread_m, std::abs(axles.back().x_m - corner.x_m));
        continue;
      }
      corners.push_back({.wheel = 2 * index + side,
                         .struts = 1,
                         .x_m = static_cast<float>(LinkedCentreXM(source, index)),
                         .right_m = (side == 0 ? -1.0F : 1.0F) * axles.back().half_base_m,
                         .rod_area_m2 = static_cast<float>(strut.RodAreaM2()),
                         .coulomb_n = static_cast<float>(strut.friction.coulomb_n),
                         .coulomb_n_per_pa = static_cast<float>(strut.friction.coulomb_n_per_pa),
                         .stroke_m = static_cast<float>(UsableStrokeM(strut, source.oil)),
                         .full_column_m = static_cast<float>(TravelM(strut, source.oil, 0, 0))});
    }
  }
  const std::vector<StaticCorner> empty = SolveStatics(source, 0);
  fingerprint = {static_cast<float>(corners.size()), empty_kg};
  for (std::size_t index = 0; index < axles.size(); ++index) {
    axles[index].empty_load_n = static_cast<float>(empty[index].wheel_load_n);
    const Strut& strut = source.StrutOf(2 * index);
    fingerprint[2] += static_cast<float>(strut.charge_pressure_pa * strut.charge_volume_m3);
    fingerprint[3] += axles[index].half_base_m + axles[index].static_travel_m;
  }
}

std::shared_ptr<const Truck> Truck::Shared(const std::shared_ptr<const Profile>& profile) {
  static SharedCache<const Profile*, Truck> cache;
  return cache.Get(profile.get(), [&profile] { return std::make_shared<const Truck>(profile); });
}

Sprung Truck::SprungAt(const Kalman& state) const {
  const auto single = [](double value) { return static_cast<float>(value); };
  const float surplus_kg = state[kSurplus];
  const float offset_kg = std::max(surplus_kg, 0.0F) + kTuning.body_offset_share * body_kg;
  const float hinge_x_m = single(dump_body.hinge_x_m);
  const float hinge_up_m = single(dump_body.hinge_height_m);
  const float dump_kg = single(dump_body.mass_kg);

  // From the hinge, with the body down.
  const float load_x_m = single(profile->payload.x_m) - hinge_x_m;
  const float load_up_m = single(profile->payload.cg_height_m) - hinge_up_m;
  const float dump_x_kg_m = dump_kg * (single(dump_body.x_m) - hinge_x_m);
  const float dump_up_kg_m = dump_kg * (single(dump_body.cg_height_m) - hinge_up_m);
  const float x_kg_m = dump_x_kg_m + surplus_kg * load_x_m + offset_kg * state[kOffsetX];
  const float up_kg_m = dump_up_kg_m + surplus_kg * load_up_m + offset_kg * state[kOffsetZ];

  const bool down = state[kBodyAngle] == 0;
  const float sine = down ? 0 : std::sin(state[kBodyAngle]);
  const float cosine = down ? 1 : std::cos(state[kBodyAngle]);
  const float turned_x_kg_m = cosine * x_kg_m - sine * up_kg_m;
  const float turned_up_kg_m = sine * x_kg_m + cosine * up_kg_m;
  return {.mass_kg = body_kg + surplus_kg,
          .offset_kg = offset_kg,
          .forward = {.kg_m = surplus_kg * hinge_x_m + turned_x_kg_m - dump_x_kg_m,
                      .per_surplus_m = hinge_x_m + cosine * load_x_m - sine * load_up_m,
                      .per_offset_x_kg = cosine * offset_kg,
                      .per_offset_z_kg = -sine * offset_kg,
                      .per_body_angle_kg_m = -turned_up_kg_m},
          .up = {.kg_m = body_kg * single(profile->body.cg_height_m) + surplus_kg * hinge_up_m +
                         turned_up_kg_m - dump_up_kg_m,
                 .per_surplus_m = hinge_up_m + sine * load_x_m + cosine * load_up_m,
                 .per_offset_x_kg = sine * offset_kg,
                 .per_offset_z_kg = cosine * offset_kg,
                 .per_body_angle_kg_m = turned_x_kg_m},
          .left_kg_m = offset_kg * state[kOffsetY]};
}

}  // namespace strutd::vehicle
