#pragma once

#include "core/model/profile.h"

namespace strutd {

/// Vertical force at the wheel for each newton in the strut. By virtual work it is also strut travel for each
/// metre that the hub rises towards the body. It is 1 for direct struts and plain solid axles, and
/// (pivot_ahead + strut_behind) / pivot_ahead for a trailing arm or an axle on a nose cone.
/// A double wishbone without a measured curve has
///   ratio = force_arm cos(inclination) / (lower_arm cos(arm_angle)),
/// where the arm has turned by (travel - static_travel) / (force_arm cos(inclination)).
[[nodiscard]] double MotionRatio(const Axle& axle, double travel_m);

/// d(MotionRatio) / d(travel).
[[nodiscard]] double MotionRatioSlopePerM(const Axle& axle, double travel_m);

/// Distance between the lines along which the axle's two struts push on the body, as seen from the wheels:
/// the track for independent wheels, the strut spacing for a solid axle. A nose cone's lever multiplies the
/// struts' sum but not their difference, so there it is the spacing over the motion ratio.
[[nodiscard]] double SpringBaseM(const Axle& axle);

/// How a strut's force and the tyre's three forces make a wheel's load: all that an estimator needs to know
/// of a linkage. With S = ratio * strut force, and "mean" over the axle's two wheels,
///
///   load = mean S + split (S - mean S) + unsprung_mass * vertical specific force
///        + side (side force * side_slope + lateral_mass * lateral specific force)
///        + forward force * traction_slope + forward_mass * forward specific force
///
/// where side is +1 on the right, and forces are the tyre's at the ground, to the left and forwards. The last
/// two lines bypass the strut. On a rigid axle each wheel's forces count as the mean of the two.
struct LoadPaths {
  bool rigid = false;  ///< The two wheels are one body, which does not lean with the frame.
  double split = 1;
  double roll_mass_kg = 0;  ///< Load for each m/s2 by which the hub's acceleration exceeds the axle's mean.
  double side_slope = 0;
  double side_slope_per_m = 0;  ///< How that falls as the hub rises, for arms of usual proportions.
  double lateral_mass_kg = 0;
  double traction_slope = 0;        ///< Empty and at rest.
  double traction_slope_per_m = 0;  ///< How that falls as the body sinks towards the ground.
  double forward_mass_kg = 0;       ///< It grows by unsprung_mass * traction_slope_per_m as the hub rises.
};

/// Moments about a pivot that is a ahead of the axle and h high, with the hub r high, give
///   traction_slope = h / a,   forward_mass = unsprung_mass (r - h) / a.
[[nodiscard]] LoadPaths LoadPathsOf(const Axle& axle);

}  // namespace strutd
