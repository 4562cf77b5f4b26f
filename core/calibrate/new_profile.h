#pragma once

#include <optional>
#include <string>
#include <vector>

namespace strutd::calibrate {

/// What an owner can read from a truck's data sheet. A list by axle runs from front to rear, or has one value
/// for all.
struct DataSheet {
  std::string name;
  std::vector<double> axle_gaps_m;  ///< From each axle to the next: the wheelbase, for two axles.
  std::vector<double> track_m;
  std::vector<double> bore_m;
  std::vector<double> rod_m;
  std::vector<double> stroke_m;
  double empty_kg = 0;
  double payload_kg = 0;

  // These have defaults.
  std::vector<std::string> linkages;
  std::optional<double> empty_front_share;  ///< Of the gross mass, on the first axle.
  std::optional<double> laden_front_share;
  std::optional<double> full_scale_pa;
  std::optional<double> sample_rate_hz;
  // Axles count from 1.
  std::vector<int> driven_axles{};
  std::vector<int> linked_axles{};  ///< Each side's struts share their gas and one sensor.
  std::vector<double> imu_m{};      ///< Behind the front axle, left of the centre line, and above the ground.
};

/// A complete profile, in which a comment states the rule behind each figure that the sheet does not give.
/// Throws InputError if the figures do not make a truck.
[[nodiscard]] std::string WriteNewProfile(const DataSheet& sheet);

}  // namespace strutd::calibrate
