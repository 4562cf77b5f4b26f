#include "core/can/log_segments.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "core/can/frame.h"
#include "core/can/sample_clock.h"
#include "core/model/profile.h"
#include "core/signals/rates.h"

namespace strutd::can {
namespace {

/// No logger's queue holds frames for this long.
constexpr double kSurePauseNs = 2e9;
/// A shorter step is believed if even steps follow it, and not the burst of a queue.
constexpr double kShortestPauseNs = 0.3e9;
constexpr double kPausePeriods = 4;
/// A clock that is set back by less is ridden out, which keeps the rows in order. Beyond it, dates matter
/// more.
constexpr double kLongestRiddenBackNs = 300e9;
/// A step that lasts for fewer samples is a stray timestamp.
constexpr std::size_t kLastingSamples = 4;
constexpr std::size_t kFewestForARate = 12;
/// Anything shorter may be a burst of timestamps.
constexpr double kShortestRateNs = 0.1e9;

/// A frame of the busiest part.
struct Beat {
  std::size_t mark;
  double time_ns;  ///< Since the first.
  double samples;  ///< Since the first: by the counter, or else one for each frame.
};

struct Beats {
  std::vector<Beat> all;
  bool counted = false;
};

Beats BeatsOf(std::span<const LogMark> marks, std::uint32_t part, std::uint64_t modulus) {
  Beats beats;
  beats.all.reserve(marks.size());
  const LogMark* previous = nullptr;
  for (const LogMark& mark : marks) {
    if (mark.part != part || mark.time_ns == kNoTime) continue;
    Beat beat{static_cast<std::size_t>(&mark - marks.data()), 0, 0};
    if (previous != nullptr) {
      double step = 1;
      if (mark.count && previous->count && mark.count != previous->count) {
        beats.counted = true;
        step = static_cast<double>(*mark.count) - *previous->count;
        if (step != 1) step = std::remainder(step, static_cast<double>(modulus));
      }
      beat.time_ns = beats.all.back().time_ns + static_cast<double>(mark.time_ns - previous->time_ns);
      beat.samples = beats.all.back().samples + step;
    }
    beats.all.push_back(beat);
    previous = &mark;
  }
  return beats;
}

/// Whether the clock steps for good just before `beats[at]`.
bool StepsBefore(std::span<const Beat> beats, std::size_t at, double period_ns) {
  const double step_ns = beats[at].time_ns - beats[at - 1].time_ns;
  const double least_ns = std::max(kShortestPauseNs, kPausePeriods * period_ns);
  if (step_ns < least_ns && step_ns > -kLongestRiddenBackNs) return false;
  const std::size_t first = at - std::min(at, kLastingSamples);
  const std::size_t end = std::min(at + kLastingSamples, beats.size());
  bool even = true;
  for (std::size_t other = first + 1; other < end; ++other) {
    const double other_ns = beats[other].time_ns - beats[other - 1].time_ns;
    if (other_ns / step_ns < -0.5) return false;
    // At a much lower rate every step is this long.
    if (other > at && std::abs(other_ns / step_ns - 1) < 0.5) return false;
    even = even && (other <= at || other_ns > period_ns / 2);
  }
  return even || std::abs(step_ns) > kSurePauseNs;
}

/// Their rate, if it is surely not that of `period_ns`.
std::optional<double> OtherRateHz(std::span<const Beat> beats, bool counted, double period_ns) {
  if (beats.size() < kFewestForARate) return {};
  const double samples = beats.back().samples - beats.front().samples;
  const double mean_ns = (beats.back().time_ns - beats.front().time_ns) / samples;
  if (!(samples > 0 && mean_ns > 0) || std::abs(mean_ns / period_ns - 1) < ClockLine::kMaxDrift) return {};

  std::vector<float> steps_ns;
  double longest_ns = 0;
  for (std::size_t i = 1; i < beats.size(); ++i) {
    const double step_ns = beats[i].time_ns - beats[i - 1].time_ns;
    const double step = beats[i].samples - beats[i - 1].samples;
    longest_ns = std::max(longest_ns, std::abs(step_ns - step * mean_ns));
    if (step_ns > 0 && step > 0) steps_ns.push_back(static_cast<float>(step_ns / step));
  }
  // Either end may be off by a burst, a gap or a stray timestamp.
  if (std::abs(mean_ns - period_ns) < ClockLine::kMaxDrift * period_ns + 2 * longest_ns / samples) return {};
  // Without a counter, lost frames lengthen the mean, but not the shortest steps.
  const double found_ns = FindPeriodNs(steps_ns);
  const double new_ns = !counted && (mean_ns > period_ns || found_ns > mean_ns / 2) ? found_ns : mean_ns;
  if ((new_ns > period_ns) != (mean_ns > period_ns)) return {};
  const double rate_hz = std::max(RoundRateHz(1e9 / new_ns, 5e-3), kSlowestFeedHz);
  // Timestamps that fast are those of a replay or a conversion, and not of a truck.
  if (rate_hz > kMaxSampleRateHz || std::abs(rate_hz * period_ns * 1e-9 - 1) < ClockLine::kMaxDrift)
    return {};
  return rate_hz;
}

/// Where two rates meet, time is furthest from the straight line between the ends.
std::size_t KneeOf(std::span<const Beat> beats) {
  const double mean_ns = beats.back().time_ns / beats.back().samples;
  const auto bend_ns = [mean_ns](const Beat& beat) {
    return std::abs(beat.time_ns - beat.samples * mean_ns);
  };
  return std::ranges::max_element(beats, {}, bend_ns) - beats.begin();
}

/// Other parts' frames of the same sample may come before the busiest's.
std::size_t FirstMarkOf(std::span<const LogMark> marks, const Beat& before, const Beat& beat) {
  const auto distance = [&](std::size_t mark, const Beat& to) {
    return std::abs(static_cast<double>(marks[mark].time_ns) - static_cast<double>(marks[to.mark].time_ns));
  };
  std::size_t first = beat.mark;
  while (first - 1 > before.mark && distance(first - 1, beat) < distance(first - 1, before)) --first;
  return first;
}

}  // namespace

std::uint32_t BusiestPart(std::span<const LogMark> marks, std::size_t pressure_parts) {
  std::array<std::size_t, kMaxWheels> frames{};
  for (const LogMark& mark : marks) {
    if (mark.part < pressure_parts) ++frames.at(mark.part);
  }
  return static_cast<std::uint32_t>(std::ranges::max_element(frames) - frames.begin());
}

std::optional<SegmentStart> FindSegmentStart(std::span<const LogMark> marks, std::size_t pressure_parts,
                                             std::uint64_t counter_modulus, double rate_hz) {
  const auto [all, counted] = BeatsOf(marks, BusiestPart(marks, pressure_parts), counter_modulus);
  const double period_ns = 1e9 / rate_hz;
  std::size_t step = std::min<std::size_t>(1, all.size());
  while (step < all.size() && !StepsBefore(all, step, period_ns)) ++step;

  const std::span<const Beat> beats = std::span(all).first(step);
  if (beats.size() >= kFewestForARate && beats.back().samples > 0) {
    const std::size_t knee = KneeOf(beats);
    const auto head = beats.first(knee + 1);
    const bool lasts = head.back().time_ns > kShortestRateNs;
    if (const auto head_hz = lasts ? OtherRateHz(head, counted, period_ns) : std::nullopt)
      return SegmentStart{0, *head_hz};
    if (const auto overall_hz = OtherRateHz(beats, true, period_ns)) {
      const bool bends = knee > 0 && std::abs(head.back().time_ns / head.back().samples / period_ns - 1) <
                                         std::abs(rate_hz / *overall_hz - 1) / 2;
      if (const auto new_hz = OtherRateHz(bends ? beats.subspan(knee) : beats, counted, period_ns))
        return SegmentStart{bends ? FirstMarkOf(marks, beats[knee - 1], beats[knee]) : 0, *new_hz};
    }
  }
  if (step == all.size()) return {};
  return SegmentStart{FirstMarkOf(marks, all[step - 1], all[step]), rate_hz};
}

}  // namespace strutd::can
