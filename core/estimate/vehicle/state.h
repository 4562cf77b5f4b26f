#pragma once

#include <algorithm>
#include <cstddef>

#include "core/model/profile.h"

// The vehicle filter; docs/model.md derives it. Everything is in the frame of the ground under the truck: x
// forward, y left, z up. Roll is positive with the right side low, and pitch with the nose up.
namespace strutd::vehicle {

/// The places in the filter's state.
enum State : std::size_t {
  kSurplus,    ///< kg beyond the empty truck.
  kBodyAngle,  ///< rad, of the dump body.
  kForward,    ///< m/s2 of specific force along the ground,
  kLateral,    ///< and across it.
  kGrade,      ///< m/s2: the part of kForward that is gravity,
  kCrossfall,  ///< and that of kLateral.
  kSpeed,      ///< m/s.
  // The body's accelerations, which are new at every step.
  kHeave,       ///< m/s2.
  kRollAccel,   ///< rad/s2.
  kPitchAccel,  ///< rad/s2.
  // Slow parameters, which survive a gap.
  kOffsetX,  ///< m by which the load lies forward of where the profile puts it,
  kOffsetY,  ///< to the left,
  kOffsetZ,  ///< and higher.
  kBiasX,    ///< m/s2 by which the IMU reads high, its mounting included.
  kBiasY,
  kLinkCurvature,  ///< Over that of LoadPaths::side_slope_per_m.
  // The rest are zero most of the time, and then take no part in the work.
  kScrub,  ///< N of side force that tyres fighting in a tight bend move from the rear axles to the first.
  /// N of support that pressure does not show, for each sensor, while its strut is on a stop or unseen.
  kHidden,
};

inline constexpr std::size_t kFirstSlow = kOffsetX;
inline constexpr std::size_t kFirstRare = kScrub;
/// A dump body's limit.
inline constexpr float kGreatestBodyAngleRad = 1.3F;
inline constexpr float kG = kGravityMps2;

[[nodiscard]] constexpr float Square(float value) { return value * value; }
[[nodiscard]] constexpr float Share(float value) { return std::clamp(value, 0.0F, 1.0F); }

/// Moves `mean` towards `value`, as a lag of `lag_s` does in `step_s`.
constexpr void Follow(float& mean, float value, float step_s, float lag_s) {
  mean += step_s / (step_s + lag_s) * (value - mean);
}

}  // namespace strutd::vehicle
