#include "core/pipeline/gap_filler.h"

#include <algorithm>
#include <cmath>

namespace strutd {
namespace {

/// About a radian of wheel hop: a trend says little beyond that.
constexpr double kTrendLifeS = 0.02;
/// No strut changes its pressure by more than this share in the life of a trend; a step in the data can.
constexpr float kMaxCoastShare = 0.2F;

}  // namespace

GapFiller::GapFiller(const EstimatorInput& last, const WheelValues& before_last_pa, std::size_t wheel_count,
                     double period_s)
    : input_(last),
      wheel_count_(wheel_count),
      trend_decay_(static_cast<float>(std::exp(-period_s / kTrendLifeS))) {
  for (std::size_t wheel = 0; wheel < wheel_count_; ++wheel) {
    const float limit_pa = kMaxCoastShare * (1 - trend_decay_) * last.pressure_pa[wheel];
    trend_pa_[wheel] = std::clamp(last.pressure_pa[wheel] - before_last_pa[wheel], -limit_pa, limit_pa);
  }
}

const EstimatorInput& GapFiller::Coast() {
  input_.guessed = true;
  for (std::size_t wheel = 0; wheel < wheel_count_; ++wheel) {
    input_.pressure_pa[wheel] += trend_pa_[wheel];
    trend_pa_[wheel] *= trend_decay_;
  }
  return input_;
}

const EstimatorInput& GapFiller::Approach(const EstimatorInput& next, int steps) {
  input_.guessed = false;
  for (std::size_t wheel = 0; wheel < wheel_count_; ++wheel) {
    // A wheel whose reading was bad must not seem to move towards the one that returns.
    if (input_.flags[wheel] != 0) continue;
    input_.pressure_pa[wheel] +=
        (next.pressure_pa[wheel] - input_.pressure_pa[wheel]) / static_cast<float>(steps);
  }
  return input_;
}

}  // namespace strutd
