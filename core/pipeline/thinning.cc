#include "core/pipeline/thinning.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/input_error.h"

namespace strutd {
namespace {

/// The later value, unless the earlier is greater in magnitude.
float PeakOf(float earlier, float later) {
  return std::abs(earlier) > std::abs(later) || std::isnan(later) ? earlier : later;
}

}  // namespace

Thinner::Thinner(double rate_hz) {
  CheckRate(rate_hz);
  if (rate_hz > 0) period_ns_ = std::llround(1e9 / rate_hz);
}

void Thinner::CheckRate(double rate_hz) {
  if (rate_hz != 0 && !(std::isfinite(rate_hz) && rate_hz >= kMinRateHz)) {
    throw InputError(
        fmt::format("the output rate is {} Hz; give at least {}, or 0 for every row", rate_hz, kMinRateHz));
  }
}

double Thinner::RowPeriodS(double estimate_period_s) const {
  return std::max(estimate_period_s, static_cast<double>(period_ns_) / 1e9);
}

void Thinner::Merge(const Estimate& estimate) {
  Estimate merged = estimate;
  merged.flags |= row_.flags;
  merged.ltr = PeakOf(row_.ltr, estimate.ltr);
  merged.ltr_predicted = PeakOf(row_.ltr_predicted, estimate.ltr_predicted);
  merged.time_to_lift_s = std::min(row_.time_to_lift_s, estimate.time_to_lift_s);
  merged.rollover_level = std::max(row_.rollover_level, estimate.rollover_level);
  for (std::size_t wheel = 0; wheel < estimate.wheel_count; ++wheel) {
    merged.wheel_flags[wheel] |= row_.wheel_flags[wheel];
    if (row_.load_n[wheel] < estimate.load_n[wheel]) {
      merged.load_n[wheel] = row_.load_n[wheel];
      merged.load_sd_n[wheel] = row_.load_sd_n[wheel];
    }
  }
  for (std::size_t axle = 0; axle < estimate.wheel_count / 2; ++axle) {
    merged.axle_ltr[axle] = PeakOf(row_.axle_ltr[axle], estimate.axle_ltr[axle]);
  }
  row_ = merged;
}

}  // namespace strutd
