#pragma once

#include <string>
#include <vector>

#include "core/calibrate/calibration.h"
#include "core/calibrate/standing.h"

namespace strutd::calibrate {

struct Weighing {
  std::string name;  ///< For messages.
  std::vector<ReadingSummary> readings;
  std::vector<double> masses_kg;  ///< Of the whole truck, of each axle, or of each wheel.
};

/// Fits a gain and an offset to the sensors of each part that was weighed, on top of the profile's
/// corrections. The uncertainties come from the scale's error and from the force that stuck seals can hide.
/// Throws InputError.
[[nodiscard]] Calibration FitSensors(const Profile& profile, const std::vector<Weighing>& weighings);

}  // namespace strutd::calibrate
