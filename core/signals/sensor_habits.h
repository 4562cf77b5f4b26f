#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>

#include "core/vector_code.h"

namespace strutd {

/// The part of four sensors' habits that every reading changes. Most readings change nothing else, and are
/// counted four at a time.
struct HabitLanes {
  static constexpr float kInfinity = std::numeric_limits<float>::infinity();
  /// A smaller change may be noise, and says nothing of repeats.
  static constexpr float kNotableNoises = 2;
  /// A change within this factor of the smallest is one step, or one crossing of a dead band.
  static constexpr float kSingleStep = 1.5F;
  static constexpr int kWindowChanges = 64;
  static constexpr int kMostRepeats = 1 << 29;

  /// Whether a change, a period after the last reading, needs no more than Count().
  [[nodiscard]] FourInts IsOrdinary(FourFloats change_pa, float noise_pa) const {
    const FourInts leaps = (repeats > 0) & (change_pa > kNotableNoises * noise_pa);
    return (change_pa > ordinary_above_pa) & (changes != kWindowChanges) & ~leaps;
  }

  /// Takes the changes of the lanes that were `read`.
  void Count(FourFloats change_pa, FourInts read) {
    const FourInts moved = read & (change_pa > 0);
    const FourFloats known_pa = Lesser(earlier_smallest_pa, smallest_pa);
    single_steps &= ~(moved & (kSingleStep * change_pa < known_pa));
    single_steps -= moved & (change_pa < kSingleStep * known_pa);
    last_change_pa = moved ? change_pa : last_change_pa;
    smallest_pa = (read & (last_change_pa > 0)) ? Lesser(last_change_pa, smallest_pa) : smallest_pa;
    changes -= moved;
    last_rest = moved ? repeats : last_rest;
    repeats = Lesser(repeats - read, FourInts{} + kMostRepeats) & ~moved;
  }

  FourFloats ordinary_above_pa = FourFloats{} + kInfinity;
  FourFloats unheard{};  ///< Periods since the last reading.
  FourFloats last_change_pa{};
  FourInts repeats{};
  FourInts last_rest{};
  // Evidence of the step, from a window of the last few changes.
  FourInts changes{};
  FourInts single_steps{};  ///< Changes about as small as the smallest.
  FourFloats smallest_pa = FourFloats{} + kInfinity;
  FourFloats earlier_smallest_pa = FourFloats{} + kInfinity;  ///< Of the window before.
};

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

  /// `noise_pa` is the standard deviation that the profile states. `lanes` must outlive it.
  SensorHabits(float noise_pa, HabitLanes& lanes, std::size_t lane)
      : lanes_(&lanes), lane_(lane), noise_pa_(noise_pa) {}

  /// `change_pa` is the reading's distance from the previous one, or NaN for the first.
  News Take(float change_pa);

  /// A row has no reading of it. In a feed that sends only changes, that says it is `unchanged`.
  void Skip(bool unchanged);

  /// It has sent a reading that is out of range.
  void Hear() { lanes_->unheard[lane_] = 0; }

  /// After a change of rate. Only the step is kept.
  void ForgetTiming();

  /// While this holds, it has no coarse step and comes in every row.
  [[nodiscard]] bool IsPlain() const { return plain_; }
  /// Nothing suggests otherwise, though it may move too much to show its step.
  [[nodiscard]] bool IsSteady() const { return steady_; }
  [[nodiscard]] bool WasEverSkipped() const { return ever_skipped_; }
  /// The step or dead band, if it is too coarse for the stated noise; otherwise 0.
  [[nodiscard]] float CoarseStepPa() const { return step_pa_; }
  /// A step that its first changes suggest, before they have proved it; otherwise 0.
  [[nodiscard]] float SuspectedStepPa() const { return suspected_step_pa_; }
  /// Of its recent changes; infinite if it has never changed.
  [[nodiscard]] float SmallestChangePa() const {
    return Lesser(lanes_->earlier_smallest_pa, lanes_->smallest_pa)[lane_];
  }
  /// Its steps are finer than its noise, so it should hardly ever stand still.
  [[nodiscard]] bool Dithers() const { return SmallestChangePa() <= noise_pa_; }
  /// It is sent whether or not it has changed.
  [[nodiscard]] bool Streams() const { return streams_; }

  /// Rows since it last changed, and the rows for which it had rested before that change.
  [[nodiscard]] std::int64_t Repeats() const { return lanes_->repeats[lane_]; }
  [[nodiscard]] std::int64_t LastRest() const { return lanes_->last_rest[lane_]; }
  [[nodiscard]] float LastChangePa() const { return lanes_->last_change_pa[lane_]; }

  /// Whether it is overdue by more than its habit, and than `patience`.
  [[nodiscard]] bool IsOverdue(std::int64_t patience) const;
  /// The periods between its recent readings, at least and on average. Lost rows do not count.
  [[nodiscard]] float ShortestInterval() const { return shortest_interval_; }
  [[nodiscard]] float MeanInterval() const { return mean_interval_; }

 private:
  /// Evidence of the interval, from the last few readings.
  struct Intervals {
    float shortest = HabitLanes::kInfinity;
    float sum = 0;
    int count = 0;
    std::int64_t skipped_rows = 0;
  };

  void Count(float change_pa);
  News Study(float change_pa);
  News StudyRest(float change_pa);
  void StudyStep(float change_pa);
  void StudyInterval(std::int64_t interval);

  HabitLanes* lanes_;
  std::size_t lane_;
  float noise_pa_;
  bool plain_ = false;  ///< It streams fine steps in every row, and nothing says otherwise.
  bool steady_ = false;
  std::int64_t window_repeats_ = 0;
  int finer_steps_ = 0;  ///< Changes of the window that are too small for `step_pa_`.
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
