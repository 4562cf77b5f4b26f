#include "core/monitor/rollover.h"

#include <algorithm>
#include <cmath>

#include "core/monitor/tuning.h"

namespace strutd::monitor {
namespace {

/// The LTR's standard deviation, while a strut is on an end stop or a sensor is bad.
float DoubtLtr(const Interval& interval) {
  if ((interval.flags & (flag::kEndStop | flag::kBadReading)) == 0) return 0;
  // Moving a wheel's load by its standard deviation, to or from the other side, moves the LTR by twice that.
  const float sd = std::isnan(interval.vehicle_ltr_sd)
                       ? 2 * interval.load_sd_n / std::max(interval.TotalLoadN(), 1.0F)
                       : interval.vehicle_ltr_sd;
  return sd > 0 ? std::min(sd, kTuning.max_doubt_ltr) : 0;
}

}  // namespace

RolloverLevel LevelAt(double ltr, const MonitorThresholds& thresholds) {
  if (ltr >= thresholds.warning_ltr) return RolloverLevel::kWarning;
  return ltr >= thresholds.caution_ltr ? RolloverLevel::kCaution : RolloverLevel::kNone;
}

void RolloverMonitor::Update(const Interval& interval, const MonitorThresholds& thresholds,
                             RecordSink& sink) {
  const bool has_trend = Predict(interval, static_cast<float>(thresholds.prediction_horizon_s));
  const auto level_at = [&](double ltr) { return std::max(LevelAt(ltr, thresholds), least_level_); };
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
  // After a restart, a low prediction is no sign of calm until the estimate and its trend have formed.
  const bool formed = has_trend && (interval.flags & flag::kWarmingUp) == 0;
  calm_s_ = held < level_ && formed ? calm_s_ + interval.duration_s : 0;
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

bool RolloverMonitor::Predict(const Interval& interval, float horizon_s) {
  history_[recorded_++ % history_.size()] = {interval.Ltr(), interval.duration_s};

  const float row_s = interval.duration_s / static_cast<float>(std::max(interval.count, 1));
  const float mean_s = std::max(kTuning.ltr_mean_s, kTuning.ltr_mean_rows * row_s);
  const float trend_s = std::max(kTuning.ltr_trend_s, mean_s);
  const Window recent = Between(0, mean_s);
  const Window earlier = Between(trend_s, trend_s + mean_s);
  // What is missing of the window, after a restart, counts as level.
  const float whole_s = mean_s - interval.duration_s / 2;
  smoothed_ltr_ = recent.ltr_s / std::max(recent.duration_s, whole_s);
  const float side = std::copysign(1.0F, smoothed_ltr_);

  const bool has_trend = earlier.duration_s > mean_s / 2;
  float rise_per_s = 0;
  float ahead = 0;
  if (has_trend && recent.duration_s > 0) {
    const float apart_s = earlier.age_s2 / earlier.duration_s - recent.age_s2 / recent.duration_s;
    rise_per_s = std::max(side * (smoothed_ltr_ - earlier.ltr_s / earlier.duration_s) / apart_s, 0.0F);
    if (std::isnan(usual_ltr_)) usual_ltr_ = (smoothed_ltr_ + earlier.ltr_s / earlier.duration_s) / 2;
    usual_ltr_ += FilterGain(interval.duration_s, kTuning.usual_ltr_s) * (smoothed_ltr_ - usual_ltr_);
    // The mean describes the middle of its window.
    ahead = std::clamp(side * (smoothed_ltr_ - usual_ltr_), 0.0F, rise_per_s * (horizon_s + mean_s / 2));
    const float ripple = std::min(std::abs(recent.middle_ltr - smoothed_ltr_), kTuning.max_ripple_ltr);
    ripple_ += FilterGain(interval.duration_s, kTuning.ripple_memory_s) * (ripple - ripple_);
  }

  const float size = std::abs(smoothed_ltr_);
  const float crest = size + ripple_;
  const float trend = std::min(ahead + DoubtLtr(interval), kTuning.max_trend_share * crest);
  predicted_ltr_ = side * std::min(crest + trend, 1.0F);

  time_to_lift_s_ = std::numeric_limits<float>::infinity();
  if (size >= kTuning.lift_trend_ltr && rise_per_s >= kTuning.lift_trend_per_s) {
    time_to_lift_s_ = std::max((1 - size) / rise_per_s - mean_s / 2, 0.0F);
  }
  if (size > 0.99F) time_to_lift_s_ = 0;
  return has_trend;
}

RolloverMonitor::Window RolloverMonitor::Between(float newest_s, float oldest_s) const {
  Window window;
  float end_age_s = 0;
  const std::uint64_t kept = std::min<std::uint64_t>(recorded_, history_.size());
  for (std::uint64_t back = 1; back <= kept; ++back) {
    const Step& step = history_[(recorded_ - back) % history_.size()];
    const float age_s = end_age_s + step.duration_s / 2;
    if (age_s >= oldest_s) break;
    end_age_s += step.duration_s;
    if (age_s < newest_s) continue;
    if (2 * window.duration_s <= oldest_s - newest_s) window.middle_ltr = step.ltr;
    window.duration_s += step.duration_s;
    window.ltr_s += step.ltr * step.duration_s;
    window.age_s2 += age_s * step.duration_s;
  }
  return window;
}

}  // namespace strutd::monitor
