#include "core/monitor/rollover.h"

#include <algorithm>
#include <cmath>

namespace strutd::monitor {
namespace {

constexpr float kMeanS = 0.3F;
constexpr float kTrendS = 0.8F;
constexpr float kMaxTrendShare = 0.55F;
constexpr float kRippleMemoryS = 4;
// Each interval counts for at most this, so that one pothole does not pass for a rough road.
constexpr float kMaxRipple = 0.08F;
constexpr float kMaxDoubt = 0.1F;
// Below these a trend is the road's, and says nothing of wheel lift.
constexpr float kMinLiftTrendLtr = 0.2F;
constexpr float kMinLiftTrendPerS = 0.02F;

}  // namespace

void RolloverMonitor::Update(const Interval& interval, const MonitorThresholds& thresholds,
                             RecordSink& sink) {
  Predict(interval, static_cast<float>(thresholds.prediction_horizon_s));
  const auto level_at = [&](double ltr) {
    if (ltr >= thresholds.warning_ltr) return RolloverLevel::kWarning;
    return ltr >= thresholds.caution_ltr ? RolloverLevel::kCaution : RolloverLevel::kNone;
  };
  const float size = std::abs(predicted_ltr_);
  if (const RolloverLevel reached = level_at(size); reached > level_) {
    level_ = reached;
    const bool warning = reached == RolloverLevel::kWarning;
    sink.OnEvent({.time_ns = interval.time_ns,
                  .kind = warning ? EventKind::kRolloverWarning : EventKind::kRolloverCaution,
                  .severity = warning ? Severity::kWarning : Severity::kCaution,
                  .value = predicted_ltr_});
  }
  if (level_ == RolloverLevel::kNone) return;

  if (const float peak_ltr = std::max(interval.peak_ltr, std::abs(smoothed_ltr_));
      peak_ltr > std::abs(episode_peak_ltr_)) {
    episode_peak_ltr_ = std::copysign(peak_ltr, smoothed_ltr_);
  }
  const RolloverLevel held = level_at(size + thresholds.ltr_hysteresis);
  calm_s_ = held < level_ ? calm_s_ + interval.duration_s : 0;
  if (calm_s_ <= thresholds.rollover_hold_s) return;
  calm_s_ = 0;
  if (held == RolloverLevel::kNone) Clear(interval.time_ns, sink);
  level_ = held;
}

void RolloverMonitor::Clear(std::int64_t time_ns, RecordSink& sink) {
  if (level_ == RolloverLevel::kNone) return;
  sink.OnEvent({.time_ns = time_ns, .kind = EventKind::kRolloverCleared, .value = episode_peak_ltr_});
  level_ = RolloverLevel::kNone;
  calm_s_ = episode_peak_ltr_ = 0;
}

void RolloverMonitor::Predict(const Interval& interval, float horizon_s) {
  history_[recorded_++ % history_.size()] = interval.Ltr();

  const float per_s = 1 / interval.duration_s;
  const auto mean_count = static_cast<int>(std::lrint(kMeanS * per_s));
  const auto trend_count = static_cast<int>(std::lrint(kTrendS * per_s));
  float recent = 0;
  float earlier = 0;
  for (int age = 0; age < mean_count; ++age) {
    recent += Past(age);
    earlier += Past(age + trend_count);
  }
  smoothed_ltr_ = recent / static_cast<float>(mean_count);
  const float side = std::copysign(1.0F, smoothed_ltr_);

  float rise_per_s = 0;
  if (recorded_ >= static_cast<std::uint64_t>(mean_count) + trend_count) {
    rise_per_s =
        std::max(side * (recent - earlier) * per_s / static_cast<float>(mean_count * trend_count), 0.0F);
    const float ripple = std::min(std::abs(Past(mean_count / 2) - smoothed_ltr_), kMaxRipple);
    ripple_ += FilterGain(interval.duration_s, kRippleMemoryS) * (ripple - ripple_);
  }
  // Moving a wheel's load by its standard deviation, to or from the other side, moves the LTR by twice that.
  const bool doubtful =
      (interval.flags & (flag::kEndStop | flag::kBadReading)) != 0 && interval.load_sd_n > 0;
  const float doubt =
      doubtful ? std::min(2 * interval.load_sd_n / std::max(interval.TotalLoadN(), 1.0F), kMaxDoubt) : 0;

  // The mean describes the middle of its window.
  const float size = std::abs(smoothed_ltr_);
  const float crest = size + ripple_;
  const float trend = std::min(rise_per_s * (horizon_s + kMeanS / 2) + doubt, kMaxTrendShare * crest);
  predicted_ltr_ = side * std::min(crest + trend, 1.0F);

  time_to_lift_s_ = std::numeric_limits<float>::infinity();
  if (size >= kMinLiftTrendLtr && rise_per_s >= kMinLiftTrendPerS) {
    time_to_lift_s_ = std::max((1 - size) / rise_per_s - kMeanS / 2, 0.0F);
  }
  if (size > 0.99F) time_to_lift_s_ = 0;
}

float RolloverMonitor::Past(int age) const {
  return static_cast<std::uint64_t>(age) < recorded_ ? history_[(recorded_ - 1 - age) % history_.size()] : 0;
}

}  // namespace strutd::monitor
