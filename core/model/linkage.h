#pragma once

#include "core/model/profile.h"

namespace strutd {

/// Vertical force at the wheel for each newton in the strut. By virtual work it is also strut travel for each
/// metre that the hub rises towards the body. It is 1 for direct struts and solid axles.
/// A double wishbone without a measured curve has
///   ratio = force_arm cos(inclination) / (lower_arm cos(arm_angle)),
/// where the arm has turned by (travel - static_travel) / (force_arm cos(inclination)).
[[nodiscard]] double MotionRatio(const Axle& axle, double travel_m);

/// d(MotionRatio) / d(travel).
[[nodiscard]] double MotionRatioSlopePerM(const Axle& axle, double travel_m);

/// Distance between the lines along which the axle's two struts push on the body, as seen from the wheels:
/// the track for independent wheels, the strut spacing for a solid axle.
[[nodiscard]] double SpringBaseM(const Axle& axle);

}  // namespace strutd
