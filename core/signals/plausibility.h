#pragma once

#include <span>

#include "core/model/profile.h"

namespace strutd {

/// Whether a truck of this profile could show these typical readings, one for each wheel and NaN where
/// unknown. They must be about what carries the truck, from empty to heavily overloaded, which tells any two
/// of Pa, kPa, MPa and bar apart, and psi from kPa. A sensor far from the others is left out as faulty.
[[nodiscard]] bool PressuresSuit(const Profile& profile, std::span<const double> reading_pa);

}  // namespace strutd
