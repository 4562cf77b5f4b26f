#pragma once

#include <vector>

#include "core/model/profile.h"
#include "core/signals/sample_reader.h"

namespace strutd::calibrate {

/// Weighted means over four seconds, long enough for bouncing and damper forces to cancel.
struct DriveBlock {
  std::vector<double> pressure_pa;  ///< By wheel: absolute and corrected.
  std::vector<double> lowest_pa;
  // Not a number if the log lacks them.
  double speed_mps = 0;
  double accel_x_mps2 = 0;
  double accel_y_mps2 = 0;
  double accel_z_mps2 = 0;
  double yaw_rate_radps = 0;
  double speed_gain_mps2 = 0;
  double yaw_gain_radps2 = 0;
};

/// From one stop to the next, with the body down, so with one load. A block starts each second.
using DriveLeg = std::vector<DriveBlock>;

/// Keeps the first twelve hours of driving.
[[nodiscard]] std::vector<DriveLeg> ReadDriveLegs(const Profile& profile, SampleReader& recording);

}  // namespace strutd::calibrate
