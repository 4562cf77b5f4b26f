#include "core/signals/sensor_habits.h"

#include <cmath>
#include <utility>

namespace strutd {
namespace {

/// Rounding follows the sensor's filter, so at a step of this many noises it outweighs the noise in p''.
constexpr float kCoarseNoises = 3;
/// A change within this factor of the smallest is one step, or one crossing of a dead band.
constexpr float kSingleStep = 1.5F;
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

void SensorHabits::Skip(bool unchanged) {
  plain_ = false;
  ever_skipped_ = true;
  ++skipped_rows_;
  if (!unchanged) return;
  ++window_.repeats;
  ++repeats_;
}

void SensorHabits::ForgetTiming(std::int64_t now) {
  read_at_ = now;
  repeats_ = last_rest_ = held_rest_ = skipped_rows_ = hold_evidence_ = 0;
  last_interval_ = 1;
  intervals_ = {};
  shortest_interval_ = mean_interval_ = 1;
}

bool SensorHabits::IsOverdue(std::int64_t now, std::int64_t patience) const {
  // It may lose one reading. An outage is no habit, so there is a limit.
  constexpr float kIntervals = 2.5F;
  constexpr std::int64_t kMostPatience = 10;
  const auto habit = std::llround(kIntervals * std::max(mean_interval_, static_cast<float>(last_interval_)));
  return now - read_at_ > std::clamp<std::int64_t>(habit, patience, kMostPatience * patience);
}

SensorHabits::News SensorHabits::Study(float change_pa, std::int64_t now) {
  News news = News::kReading;
  if (window_.changes == kWindowChanges) {
    if (2 * window_.finer_steps > window_.changes) step_pa_ = 0;
    earlier_smallest_pa_ = std::exchange(window_, {}).smallest_pa;
  }
  if (change_pa == 0) {
    // A feed of changes may repeat a value as a sign of life, but not in the very next period.
    constexpr int kConvincingRepeats = 3;
    if (!streams_ && now - read_at_ == 1) streams_ = ++adjacent_repeats_ == kConvincingRepeats;
    ++window_.repeats;
    Count(change_pa);
    // Past its usual rest, the sensor has read the same again.
    if (held_rest_ > 0 && repeats_ <= 2 * held_rest_) return News::kRepeat;
  } else if (change_pa > 0) {
    news = StudyRest(change_pa);
    StudyStep(change_pa);
    streams_ = streams_ || Dithers();
  }
  StudyInterval(now - std::exchange(read_at_, now));
  plain_ = streams_ && SmallestChangePa() <= kCoarseNoises * noise_pa_ && step_pa_ == 0 &&
           hold_evidence_ == 0 && intervals_.count == 0 && mean_interval_ == 1;
  return news;
}

SensorHabits::News SensorHabits::StudyRest(float change_pa) {
  if (change_pa <= kNotableNoises * noise_pa_) return News::kReading;
  const float smallest_pa = SmallestChangePa();
  const bool any_size = std::isfinite(smallest_pa) &&
                        (change_pa > kManySteps * smallest_pa || smallest_pa > kManySteps * change_pa);
  // Lost rows and uneven ratios of the rates make a rest vary.
  const bool regular = repeats_ <= 2 * last_rest_ + 1 && last_rest_ <= 2 * repeats_ + 1;
  if (!regular || repeats_ + last_rest_ == 0) {
    hold_evidence_ = std::max(hold_evidence_ - 2, 0);
  } else if (any_size && repeats_ > 0 && skipped_rows_ < repeats_) {
    hold_evidence_ += static_cast<int>(std::min<std::int64_t>(repeats_, kMostForOneRest));
    hold_evidence_ = std::min(hold_evidence_, 2 * kConvincingRests);
    if (hold_evidence_ >= kConvincingRests) {
      held_rest_ = std::max(repeats_, last_rest_);
      shortest_interval_ = static_cast<float>(std::min(repeats_, last_rest_) + 1);
      mean_interval_ = std::max(shortest_interval_,
                                mean_interval_ + (static_cast<float>(repeats_ + 1) - mean_interval_) / 8);
    }
  }
  if (hold_evidence_ == 0 && std::exchange(held_rest_, 0) > 0) shortest_interval_ = mean_interval_ = 1;

  constexpr float kLeapSteps = 4;
  const bool leaps =
      repeats_ >= 2 && change_pa > kLeapSteps * std::max(smallest_pa, kNotableNoises * noise_pa_);
  return leaps && held_rest_ == 0 ? News::kLeap : News::kReading;
}

void SensorHabits::StudyStep(float change_pa) {
  const float smallest_pa = SmallestChangePa();
  // A suspicion that has been disproved is not raised again, since each costs a warm-up.
  if (change_pa <= kCoarseNoises * noise_pa_ ||
      (std::isfinite(smallest_pa) && kSingleStep * change_pa < smallest_pa)) {
    if (std::exchange(suspected_step_pa_, 0) > 0 || change_pa <= kCoarseNoises * noise_pa_)
      may_suspect_ = false;
  } else if (may_suspect_ && repeats_ >= 2 && change_pa < kSingleStep * smallest_pa) {
    suspected_step_pa_ = std::min(change_pa, smallest_pa);
  }
  if (kSingleStep * change_pa < smallest_pa) window_.single_steps = 0;
  if (change_pa < kSingleStep * smallest_pa) ++window_.single_steps;
  if (kSingleStep * change_pa < step_pa_) ++window_.finer_steps;
  Count(change_pa);
  // Steps matter only to a signal that often stays within one.
  if (window_.single_steps >= std::max(kConvincingSteps, window_.changes / 4) &&
      window_.repeats >= kConvincingSteps && SmallestChangePa() > kCoarseNoises * noise_pa_) {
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
