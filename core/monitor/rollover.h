#pragma once

#include <array>
#include <cstdint>
#include <limits>

#include "core/monitor/interval.h"
#include "core/monitor/records.h"
#include "core/monitor/thresholds.h"

namespace strutd::monitor {

/// Predicts the highest LTR within the horizon, and turns it into a level:
///   crest     = |mean of the last 0.3 s| + the road's ripple
///   predicted = crest + min(rise a second * horizon + doubt, 0.55 crest)
/// The mean hides potholes and wheel hop. The bound on the trend keeps a brisk but small swerve, whose slope
/// does not last, from raising a warning.
class RolloverMonitor {
 public:
  /// Takes a short interval.
  void Update(const Interval& interval, const MonitorThresholds& thresholds, RecordSink& sink);

  /// Forgets the trend, and keeps the level until new data ends it.
  void Restart() { recorded_ = 0; }

  /// Ends an episode that is under way.
  void Clear(std::int64_t time_ns, RecordSink& sink);

  [[nodiscard]] float SmoothedLtr() const { return smoothed_ltr_; }
  [[nodiscard]] float PredictedLtr() const { return predicted_ltr_; }
  [[nodiscard]] float TimeToLiftS() const { return time_to_lift_s_; }
  [[nodiscard]] RolloverLevel Level() const { return level_; }

 private:
  void Predict(const Interval& interval, float horizon_s);
  /// The interval's LTR `age` intervals ago; 0 before the start.
  [[nodiscard]] float Past(int age) const;

  std::array<float, 64> history_{};
  std::uint64_t recorded_ = 0;
  float ripple_ = 0;
  float smoothed_ltr_ = 0;
  float predicted_ltr_ = 0;
  float time_to_lift_s_ = std::numeric_limits<float>::infinity();
  RolloverLevel level_ = RolloverLevel::kNone;
  float calm_s_ = 0;
  float episode_peak_ltr_ = 0;
};

}  // namespace strutd::monitor
