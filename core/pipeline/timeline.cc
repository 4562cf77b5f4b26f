#include "core/pipeline/timeline.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/model/profile.h"
#include "core/signals/rates.h"

namespace strutd {
namespace {

/// The share of each sample's offset by which the grid moves towards it.
constexpr double kGridGain = 0.125;
/// Offsets below this many periods are jitter. A lost sample shows as one whole period.
constexpr double kGapPeriods = 0.65;
/// A period that is off by less than this matters less than the strut's own tolerances.
constexpr double kRateTolerance = 0.04;
constexpr double kObviousRateChange = 0.2;
/// Steps that are all alike show a new rate after this many, which must outlast a burst of stamps.
constexpr int kConvincingRun = 8;
constexpr double kConvincingRunNs = 0.1e9;
/// Regular loss is bridged well, and a new rate costs a warm-up, so such a feed must first go on for a while.
constexpr double kLastingLossNs = 5e9;
/// Beyond this many periods on average, the shortest steps are bursts, and not the rate less some loss.
constexpr double kMostMeanPeriods = 4;

bool Differs(double a, double b, double tolerance) { return std::abs(a / b - 1) > tolerance; }

}  // namespace

bool Timeline::Drops(std::int64_t time_ns) {
  const double step_ns = StepNs(time_ns);
  if (!open_ || step_ns > 0 || step_ns < -kMaxLateS * 1e9) return false;
  ++(step_ns == 0 ? counters_.duplicates : counters_.late);
  return true;
}

Timeline::Placement Timeline::Place(std::int64_t time_ns) { return Place(time_ns, false); }

Timeline::Placement Timeline::Place(std::int64_t time_ns, bool was_still) {
  const double step_ns = StepNs(time_ns);
  if (!open_ || interrupted_ || step_ns <= 0) [[unlikely]] {
    if (Drops(time_ns)) return {Placement::Kind::kDrop};
    if (open_ && step_ns < 0) ++counters_.clock_jumps;
    return Restart(time_ns);
  }
  if (!was_still && FollowRate(step_ns)) [[unlikely]] {
    ++counters_.rate_changes;
    return Restart(time_ns);
  }

  double offset_ns = last_offset_ns_ + step_ns - period_ns_;
  Placement placement{.early = offset_ns < -period_ns_};
  if (offset_ns > kGapPeriods * period_ns_) [[unlikely]] {
    const double missing = std::round(offset_ns / period_ns_);
    if (!Bridges(missing) && (!was_still || step_ns > kMaxStillS * 1e9)) {
      ++counters_.long_gaps;
      return Restart(time_ns);
    }
    offset_ns -= missing * period_ns_;
    placement.missing = static_cast<int>(missing);
    placement.held = !Bridges(missing);
    (placement.held ? counters_.held : counters_.bridged) += placement.missing;
  }
  last_offset_ns_ = (1 - kGridGain) * std::max(offset_ns, -period_ns_);
  last_time_ns_ = time_ns;
  ++counters_.accepted;
  return placement;
}

Timeline::Placement Timeline::Restart(std::int64_t time_ns) {
  open_ = true;
  interrupted_ = false;
  last_time_ns_ = time_ns;
  last_offset_ns_ = 0;
  ++counters_.accepted;
  return {Placement::Kind::kRestart};
}

void Timeline::SetBackBefore(std::int64_t time_ns) {
  if (__builtin_sub_overflow(time_ns, std::llround(period_ns_), &last_time_ns_)) interrupted_ = true;
}

bool Timeline::Bridges(double missing) const {
  // A slow feed shows no wheel's motion that a restart would have to find again, and loses a few in a row
  // often.
  constexpr double kMostSlowSamples = 8;
  constexpr double kLongestSlowGapNs = 1e9;
  return missing <= kMinBridgedSamples || missing * period_ns_ <= kMaxBridgedS * 1e9 ||
         (missing <= kMostSlowSamples && missing * period_ns_ <= kLongestSlowGapNs);
}

bool Timeline::LooksLikeLoss(double step_ns) const {
  const double periods = std::round(step_ns / period_ns_);
  return periods > 1 && std::abs(step_ns / period_ns_ - periods) < kObviousRateChange && Bridges(periods - 1);
}

inline bool Timeline::FollowRate(double step_ns) {
  steps_ns_[step_count_++] = static_cast<float>(step_ns);
  if (std::abs(step_ns - period_ns_) < kObviousRateChange * period_ns_) [[likely]] {
    run_steps_ = 0;
  } else if (FollowRun(step_ns)) {
    return true;
  }
  return step_count_ == kRateWindow && FollowWindow();
}

[[gnu::noinline]] bool Timeline::FollowRun(double step_ns) {
  if (run_steps_ == 0 || Differs(step_ns * run_steps_, run_ns_, kRateTolerance)) run_ns_ = run_steps_ = 0;
  run_ns_ += step_ns;
  const double mean_ns = run_ns_ / ++run_steps_;
  if (run_steps_ < kConvincingRun || run_ns_ < kConvincingRunNs) return false;
  // A rate that was declared wrongly shows at once, while the estimator is warming up anyway.
  const bool from_the_start = counters_.accepted <= static_cast<std::uint64_t>(run_steps_);
  if (LooksLikeLoss(mean_ns) && run_ns_ < kLastingLossNs && !from_the_start) return false;
  return Adopt(mean_ns, std::abs(step_ns - mean_ns) / std::exchange(run_steps_, 0));
}

[[gnu::noinline]] bool Timeline::FollowWindow() {
  step_count_ = 0;
  const double suspected_ns = std::exchange(suspected_period_ns_, 0);
  const double suspected_for_ns = std::exchange(suspected_for_ns_, 0);
  const double span_ns = std::reduce(steps_ns_.begin(), steps_ns_.end(), 0.0);
  if (!Differs(span_ns / kRateWindow, period_ns_, kRateTolerance)) return false;

  const auto [found_ns, error_ns] = FindPeriod(steps_ns_);
  constexpr double kErrors = 3;
  const double doubt = kErrors * error_ns / found_ns;
  if (!Differs(found_ns, period_ns_, kRateTolerance + doubt) ||
      span_ns > kMostMeanPeriods * kRateWindow * found_ns)
    return false;
  const bool confirmed = suspected_ns > 0 && !Differs(found_ns, suspected_ns, kRateTolerance / 2 + doubt);
  suspected_period_ns_ = found_ns;
  suspected_for_ns_ = span_ns + (confirmed ? suspected_for_ns : 0);
  const bool convinced = LooksLikeLoss(found_ns)
                             ? suspected_for_ns_ > kLastingLossNs
                             : confirmed || Differs(found_ns, period_ns_, kObviousRateChange + doubt);
  return convinced && Adopt(found_ns, error_ns);
}

bool Timeline::Adopt(double period_ns, double error_ns) {
  // Most sensors run at whole rates, and vehicles at the same rate share their filters.
  const double tolerance = std::min(5e-3 + 3 * error_ns / period_ns, kRateTolerance / 2);
  const double rate_hz =
      std::clamp(RoundRateHz(1e9 / period_ns, tolerance), kSlowestFeedHz, kMaxSampleRateHz);
  if (!Differs(1e9 / rate_hz, period_ns_, kRateTolerance / 2)) return false;
  period_ns_ = 1e9 / rate_hz;
  step_count_ = 0;
  suspected_period_ns_ = run_steps_ = 0;
  return true;
}

}  // namespace strutd
