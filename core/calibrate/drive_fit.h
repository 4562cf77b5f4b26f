#pragma once

#include <vector>

#include "core/calibrate/calibration.h"
#include "core/calibrate/drive_log.h"

namespace strutd::calibrate {

/// Fits heights, strut spacings, levers, charges and the IMU's mounting, so that the balances of
/// drive_balance.h hold on every leg, each with a payload of its own. The lightest leg is taken to be the
/// profile's empty truck, riding at its static travel. Throws InputError if the log has no empty driving, or
/// contradicts the profile.
[[nodiscard]] Calibration FitToDriving(const Profile& profile, std::vector<DriveLeg> legs);

}  // namespace strutd::calibrate
