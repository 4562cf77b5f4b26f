#include "core/model/linkage.h"

#include <algorithm>
#include <cmath>

#include "core/model/curve.h"

namespace strutd {

double MotionRatio(const Axle& axle, double travel_m) {
  const Linkage& linkage = axle.linkage;
  if (linkage.pivot_ahead_m > 0) return 1 + linkage.strut_behind_m / linkage.pivot_ahead_m;
  if (linkage.kind != LinkageKind::kDoubleWishbone) return 1;
  if (const Curve& curve = linkage.ratio_by_travel; !curve.empty()) {
    const double within_m = std::clamp(travel_m, curve.front().first, curve.back().first);
    const auto low = SegmentAt(curve, within_m);
    const auto high = low + 1;
    return std::lerp(low->second, high->second, (within_m - low->first) / (high->first - low->first));
  }
  // No real arm swings further, and the bounds keep the cosines positive for any travel.
  static constexpr double kMaxAngleRad = 1.2;
  const auto bounded = [](double angle_rad) { return std::clamp(angle_rad, -kMaxAngleRad, kMaxAngleRad); };
  const double turn_rad = bounded((travel_m - axle.static_travel_m) /
                                  (linkage.force_arm_m * std::cos(linkage.strut_inclination_rad)));
  const double inclination_rad = bounded(linkage.strut_inclination_rad + linkage.inclination_gain * turn_rad);
  return linkage.force_arm_m * std::cos(inclination_rad) /
         (linkage.lower_arm_m * std::cos(bounded(linkage.lower_arm_angle_rad + turn_rad)));
}

double MotionRatioSlopePerM(const Axle& axle, double travel_m) {
  constexpr double kStepM = 1e-3;
  return (MotionRatio(axle, travel_m + kStepM) - MotionRatio(axle, travel_m - kStepM)) / (2 * kStepM);
}

double SpringBaseM(const Axle& axle) {
  if (axle.linkage.kind != LinkageKind::kSolidAxle) return axle.track_m;
  return axle.linkage.strut_spacing_m / MotionRatio(axle, axle.static_travel_m);
}

LoadPaths LoadPathsOf(const Axle& axle) {
  const Linkage& linkage = axle.linkage;
  const double half_track_m = axle.track_m / 2;
  const double mass_kg = axle.unsprung_mass_kg;
  LoadPaths paths{.split = SpringBaseM(axle) / axle.track_m,
                  .roll_mass_kg = mass_kg,
                  .side_slope = axle.roll_centre_height_m / half_track_m};
  const double overturning_kg = mass_kg * (axle.tyre.radius_m - axle.roll_centre_height_m) / half_track_m;
  switch (linkage.kind) {
    case LinkageKind::kDirect:
    case LinkageKind::kTrailingArm:
      // A sliding strut or an arm takes its wheel's overturning moment in bending, and passes it to the body.
      break;
    case LinkageKind::kDoubleWishbone:
      // Arms of equal length swing the tyre on the lower one's radius, and arms proportioned to keep the
      // track swing it on a straight line. A profile has no upper arm, so take the middle.
      paths.side_slope_per_m = 0.5 / linkage.lower_arm_m;
      paths.lateral_mass_kg = overturning_kg;
      break;
    case LinkageKind::kSolidAxle:
      paths.rigid = true;
      paths.roll_mass_kg = 2 * linkage.roll_inertia_kg_m2 / (SpringBaseM(axle) * axle.track_m);
      paths.lateral_mass_kg = overturning_kg;
      break;
  }
  if (linkage.pivot_ahead_m > 0) {
    paths.traction_slope = linkage.pivot_height_m / linkage.pivot_ahead_m;
    paths.traction_slope_per_m = 1 / linkage.pivot_ahead_m;
    paths.forward_mass_kg = mass_kg * (axle.tyre.radius_m - linkage.pivot_height_m) / linkage.pivot_ahead_m;
  }
  return paths;
}

}  // namespace strutd
