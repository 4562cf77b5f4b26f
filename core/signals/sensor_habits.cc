#include "core/signals/sensor_habits.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace strutd {
namespace {

/// Rounding follows the sensor's filter, so at a step of this many noises it outweighs the noise in p''.
constexpr float kCoarseNoises = 3;
constexpr float kSingleStep = HabitLanes::kSingleStep;
constexpr float kNotableNoises = HabitLanes::kNotableNoises;
/// Changes of no particular size fall that close to their smallest this often about once in 2,000 windows.
constexpr int kConvincingSteps = 8;

/// A coarse sensor leaves its rest by one step, and seldom by two. A repeated one leaves it by any amount.
constexpr float kManySteps = 2.2F;
/// Each such rest counts by its rows, since noise seldom repeats a reading twice, but no rest is enough
/// alone.
constexpr int kMostForOneRest = 5;
constexpr int kConvincingRests = 12;

/// A sensor that loses half of its readings at random skips this many without two in a row once in a million.
constexpr int kConvincingSkips = 48;

}  // namespace

void SensorHabits::Count(float change_pa) {
  lanes_->Count(FourFloats{} + change_pa, FourInts{0, 1, 2, 3} == static_cast<int>(lane_));
}

SensorHabits::News SensorHabits::Take(float change_pa) {
  if (!plain_ || !lanes_->IsOrdinary(FourFloats{} + change_pa, noise_pa_)[lane_]) return Study(change_pa);
  Count(change_pa);
  Hear();
  return News::kReading;
}

void SensorHabits::Skip(bool unchanged) {
  plain_ = steady_ = false;
  lanes_->ordinary_above_pa[lane_] = HabitLanes::kInfinity;
  ever_skipped_ = true;
  ++skipped_rows_;
  if (!unchanged) return;
  ++window_repeats_;
  lanes_->repeats[lane_] += Repeats() < HabitLanes::kMostRepeats ? 1 : 0;
}

void SensorHabits::ForgetTiming() {
  Hear();
  lanes_->repeats[lane_] = lanes_->last_rest[lane_] = 0;
  held_rest_ = skipped_rows_ = hold_evidence_ = 0;
  last_interval_ = 1;
  intervals_ = {};
  shortest_interval_ = mean_interval_ = 1;
}

bool SensorHabits::IsOverdue(std::int64_t patience) const {
  // It may lose one reading. An outage is no habit, so there is a limit.
  constexpr float kIntervals = 2.5F;
  constexpr std::int64_t kMostPatience = 10;
  const auto habit = std::llround(kIntervals * std::max(mean_interval_, static_cast<float>(last_interval_)));
  return lanes_->unheard[lane_] >
         static_cast<float>(std::clamp<std::int64_t>(habit, patience, kMostPatience * patience));
}

SensorHabits::News SensorHabits::Study(float change_pa) {
  News news = News::kReading;
  const auto interval = static_cast<std::int64_t>(lanes_->unheard[lane_]);
  if (lanes_->changes[lane_] == HabitLanes::kWindowChanges) {
    if (2 * finer_steps_ > HabitLanes::kWindowChanges) step_pa_ = 0;
    lanes_->earlier_smallest_pa[lane_] = lanes_->smallest_pa[lane_];
    lanes_->smallest_pa[lane_] = HabitLanes::kInfinity;
    lanes_->changes[lane_] = lanes_->single_steps[lane_] = 0;
    window_repeats_ = finer_steps_ = 0;
  }
  if (change_pa == 0) {
    // A feed of changes may repeat a value as a sign of life, but not in the very next period.
    constexpr int kConvincingRepeats = 3;
    if (!streams_ && interval == 1) streams_ = ++adjacent_repeats_ == kConvincingRepeats;
    ++window_repeats_;
    Count(change_pa);
    // Past its usual rest, the sensor has read the same again.
    if (held_rest_ > 0 && Repeats() <= 2 * held_rest_) return News::kRepeat;
  } else if (change_pa > 0) {
    news = StudyRest(change_pa);
    StudyStep(change_pa);
    streams_ = streams_ || Dithers();
  }
  Hear();
  StudyInterval(interval);
  steady_ = suspected_step_pa_ == 0 && step_pa_ == 0 && hold_evidence_ == 0 && intervals_.count == 0 &&
            mean_interval_ == 1;
  plain_ = steady_ && streams_ && SmallestChangePa() <= kCoarseNoises * noise_pa_;
  // A strut that the road works makes no small changes, and its large ones say nothing new.
  const bool worked = steady_ && interval == 1 && window_repeats_ < kConvincingSteps;
  lanes_->ordinary_above_pa[lane_] = plain_ ? -1 : worked ? kCoarseNoises * noise_pa_ : HabitLanes::kInfinity;
  return news;
}

SensorHabits::News SensorHabits::StudyRest(float change_pa) {
  if (change_pa <= kNotableNoises * noise_pa_) return News::kReading;
  const float smallest_pa = SmallestChangePa();
  const bool any_size = std::isfinite(smallest_pa) &&
                        (change_pa > kManySteps * smallest_pa || smallest_pa > kManySteps * change_pa);
  // Lost rows and uneven ratios of the rates make a rest vary.
  const bool regular = Repeats() <= 2 * LastRest() + 1 && LastRest() <= 2 * Repeats() + 1;
  if (!regular || Repeats() + LastRest() == 0) {
    hold_evidence_ = std::max(hold_evidence_ - 2, 0);
  } else if (any_size && Repeats() > 0 && skipped_rows_ < Repeats()) {
    hold_evidence_ += static_cast<int>(std::min<std::int64_t>(Repeats(), kMostForOneRest));
    hold_evidence_ = std::min(hold_evidence_, 2 * kConvincingRests);
    if (hold_evidence_ >= kConvincingRests) {
      held_rest_ = std::max(Repeats(), LastRest());
      shortest_interval_ = static_cast<float>(std::min(Repeats(), LastRest()) + 1);
      mean_interval_ = std::max(shortest_interval_,
                                mean_interval_ + (static_cast<float>(Repeats() + 1) - mean_interval_) / 8);
    }
  }
  if (hold_evidence_ == 0 && std::exchange(held_rest_, 0) > 0) shortest_interval_ = mean_interval_ = 1;

  constexpr float kLeapSteps = 4;
  const bool leaps =
      Repeats() >= 2 && change_pa > kLeapSteps * std::max(smallest_pa, kNotableNoises * noise_pa_);
  return leaps && held_rest_ == 0 ? News::kLeap : News::kReading;
}

void SensorHabits::StudyStep(float change_pa) {
  const float smallest_pa = SmallestChangePa();
  // A suspicion that has been disproved is not raised again, since each costs a warm-up.
  if (change_pa <= kCoarseNoises * noise_pa_ ||
      (std::isfinite(smallest_pa) && kSingleStep * change_pa < smallest_pa)) {
    if (std::exchange(suspected_step_pa_, 0) > 0 || change_pa <= kCoarseNoises * noise_pa_)
      may_suspect_ = false;
  } else if (may_suspect_ && Repeats() >= 2 && change_pa < kSingleStep * smallest_pa) {
    suspected_step_pa_ = std::min(change_pa, smallest_pa);
  }
  if (kSingleStep * change_pa < step_pa_) ++finer_steps_;
  Count(change_pa);
  // Steps matter only to a signal that often stays within one.
  if (lanes_->single_steps[lane_] >= std::max(kConvincingSteps, lanes_->changes[lane_] / 4) &&
      window_repeats_ >= kConvincingSteps && SmallestChangePa() > kCoarseNoises * noise_pa_) {
    step_pa_ = SmallestChangePa();
  }
}

void SensorHabits::StudyInterval(std::int64_t interval) {
  const std::int64_t skipped_rows = std::exchange(skipped_rows_, 0);
  last_interval_ = interval;
  if (held_rest_ > 0 || (skipped_rows == 0 && interval > 1)) return;
  if (interval <= 1 && mean_interval_ == 1) {
    intervals_ = {};
    return;
  }
  intervals_.shortest = std::min(intervals_.shortest, static_cast<float>(interval));
  intervals_.sum += static_cast<float>(interval);
  intervals_.skipped_rows += skipped_rows;
  constexpr int kFewestIntervals = 3;
  if (++intervals_.count < (intervals_.skipped_rows < kConvincingSkips ? kConvincingSkips : kFewestIntervals))
    return;
  shortest_interval_ = intervals_.shortest;
  mean_interval_ = intervals_.sum / static_cast<float>(intervals_.count);
  intervals_ = {};
}

}  // namespace strutd
