#pragma once

#include <vector>

#include "core/calibrate/bench_record.h"
#include "core/calibrate/calibration.h"

namespace strutd::calibrate {

/// Fits a strut's gas volume, charge, thermal time constant, orifice loss and friction, so that its pressure
/// predicts the measured force and travel. Throws InputError.
[[nodiscard]] Calibration FitStrut(const Profile& profile, const Strut& strut,
                                   const std::vector<BenchRecord>& records);

}  // namespace strutd::calibrate
