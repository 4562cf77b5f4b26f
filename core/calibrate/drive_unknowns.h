#pragma once

#include <functional>
#include <string>
#include <vector>

#include "core/model/profile.h"

namespace strutd::calibrate {

/// A figure that driving may show. It is  before + step * u,  where u is believed to be 0 +- 1 before the
/// fit.
struct DriveUnknown {
  /// Where it stands in the profile. None for a sensor's error, which widens the others' uncertainty but is
  /// not kept.
  std::vector<std::vector<std::string>> keys;
  double before = 0;
  double step = 0;
  std::function<void(Profile& truck, double value)> set;
  std::string remedy;
};

[[nodiscard]] std::vector<DriveUnknown> ListDriveUnknowns(const Profile& profile);

/// The profile with these values of u. Its corrections are the sensors' remaining errors.
[[nodiscard]] Profile TruckWith(const Profile& profile, const std::vector<DriveUnknown>& unknowns,
                                const std::vector<double>& values);

}  // namespace strutd::calibrate
