#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>

namespace strutd {

/// Learns from one pressure sensor's readings what no profile says of it: how coarse its steps are, how often
/// it reports, and whether the feed repeats its last value in between. Times are counted in periods of the
/// feed.
class SensorHabits {
 public:
  enum class News {
    kReading,
    kLeap,    ///< A reading too far from those at rest before it: they may have been repeats.
    kRepeat,  ///< The feed only repeats the last reading.
  };

  /// `noise_pa` is the standard deviation that the profile states.
  explicit SensorHabits(float noise_pa) : noise_pa_(noise_pa) {}

  /// `change_pa` is the reading's distance from the previous one, or NaN for the first.
  News Take(float change_pa, std::int64_t now) {
    // Noise makes one reading in six repeat, at random, so that alone must not decide a branch.
    const float leap_pa = change_pa * static_cast<float>(repeats_ > 0);
    if (!plain_ || leap_pa > kNotableNoises * noise_pa_ || window_.changes == kWindowChanges) [[unlikely]]
      return Study(change_pa, now);
    Count(change_pa);
    read_at_ = now;
    return News::kReading;
  }

  /// A row has no reading of it. In a feed that sends only changes, that says it is `unchanged`.
  void Skip(bool unchanged);

  /// It has sent a reading that is out of range.
  void Hear(std::int64_t now) { read_at_ = now; }

  /// After a change of rate. Only the step is kept.
  void ForgetTiming(std::int64_t now);

  /// While this holds, it has no coarse step and comes in every row.
  [[nodiscard]] bool IsPlain() const { return plain_; }
  [[nodiscard]] bool WasEverSkipped() const { return ever_skipped_; }
  /// The step or dead band, if it is too coarse for the stated noise; otherwise 0.
  [[nodiscard]] float CoarseStepPa() const { return step_pa_; }
  /// A step that its first changes suggest, before they have proved it; otherwise 0.
  [[nodiscard]] float SuspectedStepPa() const { return suspected_step_pa_; }
  /// Of its recent changes; infinite if it has never changed.
  [[nodiscard]] float SmallestChangePa() const { return std::min(earlier_smallest_pa_, window_.smallest_pa); }
  /// Its steps are finer than its noise, so it should hardly ever stand still.
  [[nodiscard]] bool Dithers() const { return SmallestChangePa() <= noise_pa_; }
  /// It is sent whether or not it has changed.
  [[nodiscard]] bool Streams() const { return streams_; }

  /// Rows since it last changed, and the rows for which it had rested before that change.
  [[nodiscard]] std::int64_t Repeats() const { return repeats_; }
  [[nodiscard]] std::int64_t LastRest() const { return last_rest_; }
  [[nodiscard]] float LastChangePa() const { return last_change_pa_; }

  /// Whether it is overdue by more than its habit, and than `patience`.
  [[nodiscard]] bool IsOverdue(std::int64_t now, std::int64_t patience) const;
  /// The periods between its recent readings, at least and on average. Lost rows do not count.
  [[nodiscard]] float ShortestInterval() const { return shortest_interval_; }
  [[nodiscard]] float MeanInterval() const { return mean_interval_; }

 private:
  static constexpr float kInfinity = std::numeric_limits<float>::infinity();
  /// A smaller change may be noise, and says nothing of repeats.
  static constexpr float kNotableNoises = 2;
  static constexpr int kWindowChanges = 64;

  /// Evidence of the step, from the last few changes.
  struct Window {
    float smallest_pa = kInfinity;
    int changes = 0;
    int single_steps = 0;  ///< Changes about as small as the smallest.
    int finer_steps = 0;   ///< Changes too small for `step_pa_`.
    std::int64_t repeats = 0;
  };

  /// Evidence of the interval, from the last few readings.
  struct Intervals {
    float shortest = kInfinity;
    float sum = 0;
    int count = 0;
    std::int64_t skipped_rows = 0;
  };

  void Count(float change_pa) {
    const bool moved = change_pa > 0;
    const std::int64_t still = static_cast<std::int64_t>(moved) - 1;  // As a mask.
    last_change_pa_ = change_pa + last_change_pa_ * static_cast<float>(!moved);
    window_.smallest_pa = std::min(window_.smallest_pa, last_change_pa_ > 0 ? last_change_pa_ : kInfinity);
    window_.changes += static_cast<int>(moved);
    last_rest_ = (last_rest_ & still) | (repeats_ & ~still);
    repeats_ = (repeats_ + 1) & still;
  }

  News Study(float change_pa, std::int64_t now);
  News StudyRest(float change_pa);
  void StudyStep(float change_pa);
  void StudyInterval(std::int64_t interval);

  // What every reading touches comes first.
  float noise_pa_;
  bool plain_ = false;  ///< It streams fine steps in every row, and nothing says otherwise.
  float last_change_pa_ = 0;
  std::int64_t repeats_ = 0;
  std::int64_t last_rest_ = 0;
  std::int64_t read_at_ = 0;
  Window window_;

  float earlier_smallest_pa_ = kInfinity;  ///< Of the window before.
  float step_pa_ = 0;
  float suspected_step_pa_ = 0;
  bool ever_skipped_ = false;
  bool may_suspect_ = true;
  bool streams_ = false;
  int adjacent_repeats_ = 0;
  int hold_evidence_ = 0;
  std::int64_t held_rest_ = 0;  ///< The repeats after each reading; 0 unless the feed is known to make them.
  std::int64_t skipped_rows_ = 0;
  std::int64_t last_interval_ = 1;
  Intervals intervals_;
  float shortest_interval_ = 1;
  float mean_interval_ = 1;
};

}  // namespace strutd
