#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/calibrate/standing.h"
#include "core/model/profile.h"

namespace strutd::calibrate {

struct Findings {
  std::string report;
  std::vector<std::string> problems;  ///< Each with its likely cause.
};

/// The body on one corner's gas (adiabatic) and tyre, in series.
[[nodiscard]] double RideFrequencyHz(const Profile& profile, const Axle& axle, double pressure_pa);

/// What the profile implies, empty and laden: static pressures, travel, loads, frequencies and rollover
/// threshold.
[[nodiscard]] Findings CheckProfile(const Profile& profile);

/// Compares a log's mean pressures with those of the truck standing level. Without `payload_kg`, the payload
/// is the one that the pressures weigh.
[[nodiscard]] Findings CheckLog(const Profile& profile, const std::vector<ReadingSummary>& readings,
                                std::optional<double> payload_kg);

}  // namespace strutd::calibrate
