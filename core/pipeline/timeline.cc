#include "core/pipeline/timeline.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/model/profile.h"

namespace strutd {
namespace {

/// The share of each sample's offset by which the grid moves towards it.
constexpr double kGridGain = 0.125;
/// Offsets below this many periods are jitter. A lost sample shows as one whole period.
constexpr double kGapPeriods = 0.65;
/// A period that is off by less than this matters less than the strut's own tolerances.
constexpr double kRateTolerance = 0.04;
constexpr double kObviousRateChange = 0.25;

}  // namespace

Timeline::Placement Timeline::Place(std::int64_t time_ns) {
  if (!open_) return Restart(time_ns);
  std::int64_t whole_step_ns = 0;
  const bool overflowed = __builtin_sub_overflow(time_ns, last_time_ns_, &whole_step_ns);
  const auto step_ns = static_cast<double>(whole_step_ns);
  if (overflowed || step_ns < -kMaxLateS * 1e9) {
    ++counters_.clock_jumps;
    return Restart(time_ns);
  }
  if (step_ns <= 0) {
    ++(step_ns == 0 ? counters_.duplicates : counters_.late);
    return {Placement::Kind::kDrop};
  }
  if (interrupted_) return Restart(time_ns);

  steps_ns_[step_count_++] = static_cast<float>(step_ns);
  if (step_count_ == kRateWindow && FollowRate()) {
    ++counters_.rate_changes;
    return Restart(time_ns);
  }

  double offset_ns = last_offset_ns_ + step_ns - period_ns_;
  double missing = 0;
  if (offset_ns > kGapPeriods * period_ns_) {
    missing = std::round(offset_ns / period_ns_);
    if (missing > kMinBridgedSamples && missing * period_ns_ > kMaxBridgedS * 1e9) {
      ++counters_.long_gaps;
      return Restart(time_ns);
    }
    offset_ns -= missing * period_ns_;
    counters_.bridged += static_cast<std::uint64_t>(missing);
  }
  last_offset_ns_ = (1 - kGridGain) * std::max(offset_ns, -period_ns_);
  last_time_ns_ = time_ns;
  ++counters_.accepted;
  return {Placement::Kind::kNext, static_cast<int>(missing)};
}

Timeline::Placement Timeline::Restart(std::int64_t time_ns) {
  open_ = true;
  interrupted_ = false;
  last_time_ns_ = time_ns;
  last_offset_ns_ = 0;
  ++counters_.accepted;
  return {Placement::Kind::kRestart};
}

bool Timeline::FollowRate() {
  step_count_ = 0;
  const double suspected_ns = std::exchange(suspected_period_ns_, 0);
  const auto differs = [](double a, double b, double tolerance) { return std::abs(a / b - 1) > tolerance; };
  if (!differs(std::reduce(steps_ns_.begin(), steps_ns_.end(), 0.0) / kRateWindow, period_ns_,
               kRateTolerance)) {
    return false;
  }

  // Lost samples lengthen the mean too, so average only the steps near the median.
  std::ranges::nth_element(steps_ns_, steps_ns_.begin() + kRateWindow / 2);
  const double median_ns = steps_ns_[kRateWindow / 2];
  double sum_ns = 0;
  int count = 0;
  for (const float step_ns : steps_ns_) {
    if (differs(step_ns, median_ns, 0.6)) continue;
    sum_ns += step_ns;
    ++count;
  }
  const double measured_ns = std::clamp(sum_ns / count, 1e9 / kMaxSampleRateHz, 1e9 / kMinSampleRateHz);
  if (!differs(measured_ns, period_ns_, kRateTolerance)) return false;
  const bool confirmed = suspected_ns > 0 && !differs(measured_ns, suspected_ns, kRateTolerance / 2);
  if (!confirmed && !differs(measured_ns, period_ns_, kObviousRateChange)) {
    suspected_period_ns_ = measured_ns;
    return false;
  }
  // Sensors run at whole rates, and vehicles at the same rate share their filters.
  period_ns_ = 1e9 / std::round(1e9 / measured_ns);
  return true;
}

}  // namespace strutd
