#pragma once

#include <cstddef>

#include "core/estimate/estimator.h"

namespace strutd {

/// Makes up the inputs for grid points that have no sample.
/// @deprecated Pipeline fills gaps itself.
class GapFiller {
 public:
  /// `last` is the input before the gap, and `before_last_pa` the pressures one period earlier.
  GapFiller(const EstimatorInput& last, const WheelValues& before_last_pa, std::size_t wheel_count,
            double period_s);

  /// Carries the trend on, ever more weakly. It knows no later sample, so it suits the points that estimates
  /// from before the gap look ahead to.
  const EstimatorInput& Coast();

  /// A straight line to `next`, which comes `steps` periods after the previous point.
  const EstimatorInput& Approach(const EstimatorInput& next, int steps);

 private:
  EstimatorInput input_;
  WheelValues trend_pa_{};
  std::size_t wheel_count_;
  float trend_decay_;
};

}  // namespace strutd
