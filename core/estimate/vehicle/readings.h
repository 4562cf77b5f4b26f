#pragma once

#include <cstdint>

#include "core/estimate/estimate.h"

namespace strutd::vehicle {

/// What the strut layer and the optional inputs showed since the filter's last step.
struct Readings {
  // By wheel: means over the step.
  WheelValues support_n;        ///< The strut's force, at the wheel.
  WheelValues pressure_pa;
  WheelValues travel_m;         ///< If the strut held the profile's gas; not bounded by the stroke.
  WheelValues speed_m2ps2;      ///< The mean square of its speed, less that of the noise.
  WheelValues ratio;            ///< The motion ratio.
  std::uint32_t blind = 0;      ///< A bit for each wheel whose strut cannot be believed,
  std::uint32_t saturated = 0;  ///< and for each that carries at least what it shows.

  float speed_mps = kMissing;
  float lateral_mps2 = kMissing;
  AuxiliaryInputs auxiliary;  ///< Accelerations and the yaw rate are means; the rest are the latest.
};

[[nodiscard]] constexpr bool Has(std::uint32_t wheels, std::size_t wheel) {
  return ((wheels >> wheel) & 1U) != 0;
}

}  // namespace strutd::vehicle
