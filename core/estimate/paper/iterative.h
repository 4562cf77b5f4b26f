#pragma once

#include <memory>

#include "core/estimate/estimator.h"

namespace strutd {

/// The paper's Algorithms 1 and 2, which evaluate the strut's model for every sample. See docs/paper.md.
[[nodiscard]] std::unique_ptr<Estimator> MakeIterativeEstimator(const EstimatorSetup& setup);

}  // namespace strutd
