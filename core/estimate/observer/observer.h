#pragma once

#include <memory>

#include "core/estimate/estimator.h"

namespace strutd {

enum class ObserverBuild {
  kVectorised,  ///< With the widest instructions that this processor has.
  kScalar,      ///< One wheel at a time; for tests and benchmarks.
};

/// The default method; docs/model.md derives it.
[[nodiscard]] std::unique_ptr<Estimator> MakeObserver(const EstimatorSetup& setup,
                                                      ObserverBuild build = ObserverBuild::kVectorised);

}  // namespace strutd
