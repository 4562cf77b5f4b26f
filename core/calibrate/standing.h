#pragma once

#include <string>
#include <vector>

#include "core/model/profile.h"
#include "core/signals/sample_reader.h"

// A truck that stands, or rolls slowly, on level ground.
namespace strutd::calibrate {

/// One sensor over a recording, without the readings that are missing or out of range.
struct ReadingSummary {
  double mean_pa = 0;  ///< As the sensor reads it, before any correction.
  double drift_pa =
      0;  ///< The standard deviation of its means over 2 s: loading and turns, without the bouncing.
  double good_share = 0;
};

/// By wheel. Throws InputError if the recording is empty.
[[nodiscard]] std::vector<ReadingSummary> SummariseReadings(const Profile& profile, SampleReader& recording);

/// Absolute pressures, by wheel.
[[nodiscard]] std::vector<double> CorrectedPressuresPa(const Profile& profile,
                                                       const std::vector<ReadingSummary>& readings,
                                                       const std::vector<SensorCorrection>& corrections);

/// The wheel loads at which the gas alone holds the truck up, by wheel.
[[nodiscard]] std::vector<double> StandingLoadsN(const Profile& profile,
                                                 const std::vector<double>& pressures_pa);

/// Whether a strut that has settled at this pressure is clear of both end stops.
[[nodiscard]] bool StandsOnGas(const Profile& profile, const Strut& strut, double pressure_pa);

}  // namespace strutd::calibrate
