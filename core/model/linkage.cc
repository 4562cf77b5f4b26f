#include "core/model/linkage.h"

#include <algorithm>
#include <cmath>

#include "core/model/curve.h"

namespace strutd {

double MotionRatio(const Axle& axle, double travel_m) {
  const Linkage& linkage = axle.linkage;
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
  return axle.linkage.kind == LinkageKind::kSolidAxle ? axle.linkage.strut_spacing_m : axle.track_m;
}

}  // namespace strutd
