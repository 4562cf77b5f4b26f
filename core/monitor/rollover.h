#pragma once

#include <array>
#include <cstdint>
#include <limits>

#include "core/monitor/interval.h"
#include "core/monitor/records.h"
#include "core/monitor/thresholds.h"

namespace strutd::monitor {

[[nodiscard]] RolloverLevel LevelAt(double ltr, const MonitorThresholds& thresholds);

/// Predicts the highest LTR within the horizon, and turns it into a level:
///   crest     = |mean of the last 0.3 s| + the road's ripple
///   predicted = crest + min(min(rise a second * horizon, rise above the last seconds) + doubt, 0.55 crest)
/// The mean hides potholes and wheel hop. The bounds on the trend keep two slopes that do not last from
/// raising a warning: that of a body which rocks on a crossfall, and that of a brisk but small swerve.
class RolloverMonitor {
 public:
  /// Takes a short interval.
  void Update(const Interval& interval, const MonitorThresholds& thresholds, RecordSink& sink);

  /// For a danger that the trend does not show; it applies from the next Update().
  void HoldAtLeast(RolloverLevel level) { least_level_ = level; }

  /// Forgets the trend, and keeps the level until new data ends it.
  void Restart() {
    recorded_ = 0;
    calm_s_ = 0;
  }

  /// Ends an episode that is under way.
  void Clear(std::int64_t time_ns, RecordSink& sink);

  [[nodiscard]] float SmoothedLtr() const { return smoothed_ltr_; }
  [[nodiscard]] float PredictedLtr() const { return predicted_ltr_; }
  [[nodiscard]] float TimeToLiftS() const { return time_to_lift_s_; }
  [[nodiscard]] RolloverLevel Level() const { return level_; }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(usual_ltr_, ripple_, smoothed_ltr_, predicted_ltr_, level_, episode_peak_ltr_);
  }

 private:
  struct Step {
    float ltr = 0;
    float duration_s = 0;
  };
  /// A run of steps, by their sums.
  struct Window {
    float duration_s = 0;
    float ltr_s = 0;
    float age_s2 = 0;
    float middle_ltr = 0;
  };

  /// Returns whether there is enough history for a trend.
  bool Predict(const Interval& interval, float horizon_s);
  /// The steps whose middles are between these ages.
  [[nodiscard]] Window Between(float newest_s, float oldest_s) const;

  std::array<Step, 64> history_{};
  std::uint64_t recorded_ = 0;
  float usual_ltr_ = kMissing;  ///< A running mean of the last seconds.
  float ripple_ = 0;
  float smoothed_ltr_ = 0;
  float predicted_ltr_ = 0;
  float time_to_lift_s_ = std::numeric_limits<float>::infinity();
  RolloverLevel level_ = RolloverLevel::kNone;
  RolloverLevel least_level_ = RolloverLevel::kNone;
  float calm_s_ = 0;
  float episode_peak_ltr_ = 0;
};

}  // namespace strutd::monitor
