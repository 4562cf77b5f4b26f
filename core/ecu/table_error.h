#pragma once

#include "core/estimate/estimator.h"
#include "core/estimate/paper/lookup_table.h"

namespace strutd::ecu {

/// What the paper allows between its lookup and iterative methods.
inline constexpr double kTargetTableError = 0.006;

/// How far this grid's loads lie from the iterative method's: the RMS difference over the mean load, for the
/// worst wheel of the worst run. The runs are simulated: a haul road, potholes and a lane change, each empty
/// with cold oil and laden with hot. A strut on a bench is shaken at 1, 3 and 8 Hz, and its force is
/// compared.
[[nodiscard]] double MeasureTableError(const EstimatorSetup& setup, const paper::TableGrid& grid);

}  // namespace strutd::ecu
