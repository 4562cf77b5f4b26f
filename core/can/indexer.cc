#include "core/can/indexer.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace strutd::can {
namespace {

/// A timestamp this far out of line is a step of its clock, and not jitter.
constexpr double kMostJitterPeriods = 4;
/// Arrival times are never trusted more closely than this.
constexpr double kArrivalJitterNs = 15e6;
constexpr double kJitterMemoryS = 2;
/// Timestamps and arrivals never disagree by this much about how long it was between two datagrams.
constexpr std::int64_t kClockStepNs = 2'000'000'000;
constexpr double kLongestGapPeriods = 1e9;
constexpr std::int64_t kUnknownLag = std::numeric_limits<std::int64_t>::max();

/// What is counted by the second needs a few samples, however slow the truck.
constexpr double kLeastSamplesPerS = 10;

/// How far a part that shares the counter may trail the others, in samples.
std::int64_t HarmlessLag(std::int64_t samples_per_s) { return std::max<std::int64_t>(samples_per_s / 20, 4); }

std::int64_t FloorModulo(std::int64_t value, std::int64_t modulus) {
  if ((modulus & (modulus - 1)) == 0) return value & (modulus - 1);  // Spares most counters a division.
  const std::int64_t remainder = value % modulus;
  return remainder < 0 ? remainder + modulus : remainder;
}

}  // namespace

SampleIndexer::SampleIndexer(const Binding& binding, double rate_hz, bool in_order, Counters& counters)
    : binding_(binding),
      counters_(counters),
      in_order_(in_order),
      samples_per_s_(std::llround(std::max(rate_hz, kLeastSamplesPerS))),
      line_(rate_hz),
      tracks_(binding.pressure_parts) {
  for (Track& track : tracks_) track.awaits_alignment = true;
  if (const auto& counter = binding.parts[0].counter) {
    counter_first_ = counter->first;
    counter_modulus_ = std::int64_t{counter->last} - counter->first + 1;
  }
}

void SampleIndexer::SetRate(double rate_hz) {
  samples_per_s_ = std::llround(std::max(rate_hz, kLeastSamplesPerS));
  line_ = ClockLine(rate_hz);
  line_.Observe(latest_);
}

void SampleIndexer::Number(std::span<Reading> readings, std::size_t count, bool stamped,
                           const Delivery& delivery) {
  most_missing_ = kLongestGapPeriods;
  if (last_arrival_ns_ != kNoTime) {
    const std::int64_t silence_ns = std::max<std::int64_t>(delivery.arrival_ns - last_arrival_ns_, 0);
    most_missing_ = static_cast<double>(silence_ns + kClockStepNs) / line_.PeriodNs();
    FollowClockStep(readings.back().at.time_ns - last_time_ns_, silence_ns, stamped != stamped_);
  }
  stamped_ = stamped;
  last_time_ns_ = readings.back().at.time_ns;
  last_arrival_ns_ = delivery.arrival_ns;
  for (Track& track : tracks_) {
    track.previous = track.newest;
    track.lost_datagrams += delivery.lost_before;
    track.interrupted = track.interrupted || delivery.restarted || delivery.lost_before > 0;
  }
  // A long preview would let timestamps that are all alike reach far back.
  const std::span<Reading> near = readings.first(std::min(readings.size(), 2 * count + tracks_.size()));
  MeasureJitter(near);
  FindSlowParts(readings, count);
  if (counter_modulus_ != 0) WatchCounters(readings.first(line_.Placed() ? count : readings.size()));
  RemoveQueueingDelay(near);
  if (!line_.Placed()) latest_.time_ns = readings[0].at.time_ns;

  std::uint32_t unknown_parts = silent_parts_;
  for (Reading& reading : readings.first(count)) {
    if ((slow_parts_ >> reading.part & 1) != 0) continue;
    Track& track = tracks_[reading.part];
    const bool known = track.heard && (unknown_parts >> reading.part & 1) == 0;
    unknown_parts &= ~(1U << reading.part);
    const std::int64_t index = UsesCounter()
                                   ? IndexByCounter(reading, track, known)
                                   : IndexByOrder(reading, track, known, &reading == readings.data());
    Record(reading.part, {index, reading.at.time_ns});
    reading.at.index = index;
  }
  for (Reading& reading : readings.first(slow_parts_ != 0 ? count : 0)) {
    if ((slow_parts_ >> reading.part & 1) == 0) continue;
    const Track& track = tracks_[reading.part];
    reading.at.index = IndexByOtherParts(reading.at.time_ns);
    if (track.heard) reading.at.index = std::max(reading.at.index, track.newest.index + 1);
    const Sighting latest = latest_;
    Record(reading.part, reading.at);
    latest_ = latest;  // Its time lies between samples.
  }
  jitter_periods_ *= std::max(0.0, 1 - static_cast<double>(count) / static_cast<double>(tracks_.size()) /
                                           (kJitterMemoryS * static_cast<double>(samples_per_s_)));
  EndDelivery();
}

/// A gateway's clock starts anew with each boot, and jumps by years when it learns the date. The arrivals
/// then say how much time has really passed, and the past is moved to suit.
void SampleIndexer::FollowClockStep(std::int64_t step_ns, std::int64_t silence_ns, bool other_clock) {
  const bool went_back = step_ns < -kClockStepNs || (step_ns < 0 && silence_ns > kClockStepNs);
  if (!other_clock && !went_back && step_ns < silence_ns + kClockStepNs) return;
  latest_.time_ns = last_time_ns_ + step_ns - silence_ns;
  for (Track& track : tracks_) {
    const double before_ns = static_cast<double>(latest_.index - track.newest.index) * line_.PeriodNs();
    track.newest.time_ns = latest_.time_ns - std::llround(std::clamp(before_ns, 0.0, 1e12));
  }
  line_.MoveTo(latest_);
}

/// A part is slow if it has fewer frames than the busiest by more than loss, or a burst cut in two, explains.
void SampleIndexer::FindSlowParts(std::span<const Reading> readings, std::size_t count) {
  // The start of a log is judged by all that is in view.
  for (const Reading& reading : readings.first(line_.Placed() ? count : readings.size()))
    ++tracks_[reading.part].recent_frames;
  const double most = std::ranges::max(tracks_, {}, &Track::recent_frames).recent_frames;
  const double burst =
      std::min(static_cast<double>(most_readings_), 0.25 * static_cast<double>(samples_per_s_));
  constexpr double kMemoryS = 8;
  const double kept = most > kMemoryS * static_cast<double>(samples_per_s_) ? 0.5 : 1;
  for (std::size_t part = 0; part < tracks_.size(); ++part) {
    Track& track = tracks_[part];
    const std::uint32_t bit = 1U << part;
    if ((silent_parts_ & bit) != 0) track.recent_frames = most;
    const double lack = most - track.recent_frames;
    const bool was_slow = (slow_parts_ & bit) != 0;
    const bool slow =
        track.recent_frames > 0 && lack > 0.1 * most + (was_slow ? 0 : burst + 3 * std::sqrt(most));
    // Its counter has not been followed meanwhile.
    if (was_slow && !slow) track.heard = track.heard && !UsesCounter();
    slow_parts_ = slow ? slow_parts_ | bit : slow_parts_ & ~bit;
    track.stride = slow ? most / track.recent_frames : 1;
    track.recent_frames *= kept;
  }
}

/// Some controllers leave their counter at "not available". Order and time then serve instead.
void SampleIndexer::WatchCounters(std::span<const Reading> readings) {
  constexpr int kConvincingRun = 5;
  for (const Reading& reading : readings) {
    Track& track = tracks_[reading.part];
    const auto& counter = binding_.parts[reading.part].counter;
    if (!counter || reading.frame->size < counter->codec.BytesNeeded()) continue;
    const std::uint64_t raw = counter->codec.ReadRaw(reading.frame->Bytes());
    if (std::exchange(track.watched_counter, raw) == raw) {
      track.counter_changes = 0;
      track.counter_repeats = std::min(track.counter_repeats + 1, kConvincingRun);
    } else if (track.counter_changes == kConvincingRun || ++track.counter_changes == kConvincingRun ||
               track.counter_repeats < kConvincingRun) {
      track.counter_repeats = 0;
    }
  }
  const bool stuck = std::ranges::count(tracks_, kConvincingRun, &Track::counter_repeats) > 0;
  if (std::exchange(counter_stuck_, stuck) == stuck) return;
  counters_.stuck_counters += stuck ? 1 : 0;
  counter_phase_.reset();
  for (Track& track : tracks_) track.awaits_alignment = !track.heard;
}

/// A frame that follows its predecessor by less than a period shows by how much that one was delayed.
void SampleIndexer::MeasureJitter(std::span<Reading> readings) {
  for (Track& track : tracks_) track.readings = 0;
  const double period_ns = line_.PeriodNs();
  for (Reading& reading : readings) {
    Track& track = tracks_[reading.part];
    const bool first = track.readings++ == 0;
    if (!stamped_) continue;
    const std::int64_t before_ns = first ? track.newest.time_ns : track.neighbour_ns;
    track.neighbour_ns = reading.at.time_ns;
    if (first && !track.heard) continue;
    const double early = 1 - static_cast<double>(reading.at.time_ns - before_ns) / period_ns;
    reading.stepped_back = early > kMostJitterPeriods;
    const bool overtaken = first && !in_order_ && early > 1;
    if (!reading.stepped_back && !overtaken) jitter_periods_ = std::max(jitter_periods_, early);
  }
  most_readings_ = std::ranges::max(tracks_, {}, &Track::readings).readings;
}

/// Each frame was sent at least a period before the next of its part, so from the last one backwards:
///   time[k] = min(time[k], time[k + 1] - period)
/// This spreads out a datagram's frames, and those that a logger stamped in bursts.
void SampleIndexer::RemoveQueueingDelay(std::span<Reading> readings) {
  const auto outlier_ns = static_cast<std::int64_t>(kMostJitterPeriods * line_.PeriodNs());
  for (Track& track : tracks_) track.neighbour_ns = kNoTime;
  for (std::size_t i = readings.size(); i-- > 0;) {
    std::int64_t& time_ns = readings[i].at.time_ns;
    Track& track = tracks_[readings[i].part];
    std::int64_t& next_ns = track.neighbour_ns;
    if (next_ns != kNoTime) {
      // A stride is only an estimate, which must not move a timestamp.
      const double periods = stamped_ ? 1 : track.stride;
      const std::int64_t bound_ns = next_ns - static_cast<std::int64_t>(periods * line_.PeriodNs());
      const bool lone_outlier = readings[i].stepped_back && time_ns < bound_ns - outlier_ns;
      time_ns = lone_outlier ? bound_ns : std::min(time_ns, bound_ns);
    }
    next_ns = time_ns;
  }
}

/// How many samples time says are missing before a frame; negative if it belongs in a hole left earlier.
std::int64_t SampleIndexer::MissingByTime(const Track& track, std::int64_t time_ns) const {
  const double period_ns = line_.PeriodNs();
  const std::int64_t next = track.previous.index + 1;
  const double after_previous = static_cast<double>(time_ns - track.previous.time_ns) / period_ns - 1;
  if (stamped_ && !in_order_ && after_previous < -1) {
    const std::int64_t back = std::llround(std::max(after_previous, -most_missing_));
    if (next + back >= track.hole_begin && next + back < track.hole_end) return back;
  }
  const double after_line = line_.LatenessNs({next, time_ns}) / period_ns;
  // After a loss a frame is late by both measures. After a stall or a clock step, only by one.
  const double late = std::min({after_previous, after_line, most_missing_});

  if (track.lost_datagrams > 0 && !stamped_) {
    // Datagrams are much of a size, which is the finer measure unless time plainly disagrees.
    const double by_size = static_cast<double>(track.lost_datagrams) * static_cast<double>(track.readings);
    const bool disagrees = late > 1 && (late < 0.5 * by_size || late > 1.5 * by_size);
    return std::llround(disagrees ? late : std::min(by_size, most_missing_));
  }
  double noise = std::max(stamped_ ? 0.6 : kArrivalJitterNs / period_ns, 2 * jitter_periods_);
  // With no datagram missing, lateness is the network's, unless it is long enough for a silent bus.
  if (in_order_ && !stamped_ && !track.interrupted)
    noise = kSilentAfterS * static_cast<double>(samples_per_s_);
  return late > noise ? std::llround(late) : 0;
}

/// For the first frame of a part, or the first after a silence.
std::int64_t SampleIndexer::IndexByOtherParts(std::int64_t time_ns) const {
  const double periods = static_cast<double>(time_ns - latest_.time_ns) / line_.PeriodNs();
  return latest_.index + std::llround(std::clamp(periods, -most_missing_, most_missing_));
}

/// From 0 to the modulus; -1 if the frame has no valid counter.
inline std::int64_t SampleIndexer::ReadCounter(const Reading& reading, Track& track) {
  const auto& counter = binding_.parts[reading.part].counter;
  if (!counter || reading.frame->size < counter->codec.BytesNeeded()) return -1;
  const auto raw = static_cast<std::uint32_t>(counter->codec.ReadRaw(reading.frame->Bytes()));
  const bool follows = track.heard && raw == ((track.last_counter + 1) & counter->codec.RawMask());
  track.last_counter = raw;
  if (raw >= counter_first_ && raw < counter_first_ + counter_modulus_) return raw - counter_first_;
  if (!follows) return -1;
  // It counts past the range in the DBC, so it uses all of its bits.
  counter_first_ = 0;
  counter_modulus_ = static_cast<std::int64_t>(counter->codec.RawMask()) + 1;
  counter_phase_.reset();
  return raw;
}

/// Whether a part's first count is further from the others' than its timing can explain.
bool SampleIndexer::IsOwnCounter(std::int64_t offset) const {
  const double doubt = stamped_ ? 1.5 + 2 * jitter_periods_
                                : static_cast<double>(most_readings_ + HarmlessLag(samples_per_s_));
  return own_counters_ || static_cast<double>(std::abs(offset)) > doubt;
}

std::int64_t SampleIndexer::IndexByCounter(const Reading& reading, Track& track, bool known) {
  const std::int64_t next = known ? track.previous.index + 1 : IndexByOtherParts(reading.at.time_ns);
  const std::int64_t counter = ReadCounter(reading, track);
  if (counter < 0) return next;
  const std::int64_t modulus = counter_modulus_;
  const std::int64_t count = counter + track.counter_shift;
  if (!counter_phase_) counter_phase_ = next - count;
  const std::int64_t residue = count + *counter_phase_;

  // An unbroken count outweighs arrival times, unless a single lost datagram could hide whole wraps.
  const bool wraps_may_hide = stamped_ || track.interrupted || (!in_order_ && track.readings >= modulus);
  const bool unbroken = FloorModulo(residue - next, modulus) == 0;
  if (unbroken && !wraps_may_hide) return next;
  const std::int64_t expected = next + (known ? MissingByTime(track, reading.at.time_ns) : 0);
  if (unbroken && expected == next) return next;

  std::int64_t lowest = expected - modulus / 2;
  if (in_order_ && known) {
    constexpr std::int64_t kMostDisorder = 16;  // As between the queues of a logger.
    lowest = std::max(lowest, track.interrupted ? next : next - std::min(modulus / 4, kMostDisorder));
  }
  const std::int64_t index = lowest + FloorModulo(residue - lowest, modulus);
  if (!known && IsOwnCounter(index - expected)) {
    own_counters_ = true;
    track.counter_shift += expected - index;
    return expected;
  }
  if (std::abs(index - expected) <= samples_per_s_) return index;

  ++counters_.counter_restarts;
  const std::int64_t after_gap = std::max(expected, next + 1);
  (own_counters_ ? track.counter_shift : *counter_phase_) += after_gap - residue;
  return after_gap;
}

std::int64_t SampleIndexer::IndexByOrder(const Reading& reading, Track& track, bool known, bool first) {
  const std::int64_t next = track.previous.index + 1;
  if (stamped_ || (silent_parts_ >> reading.part & 1) != 0) {
    track.awaits_alignment = false;
    if (!known) return IndexByOtherParts(reading.at.time_ns);
    return next + (stamped_ ? MissingByTime(track, reading.at.time_ns) : 0);
  }

  if (first && known && (!track.awaits_alignment || track.interrupted)) {
    const double early =
        1 - static_cast<double>(reading.at.time_ns - track.previous.time_ns) / line_.PeriodNs();
    jitter_periods_ = std::max(jitter_periods_, early);
    const std::int64_t missing = MissingByTime(track, reading.at.time_ns);
    if (missing > 0 || track.lost_datagrams > 0) {
      aligned_index_ = std::max(next + std::max<std::int64_t>(missing, 1), head_ + 1);
      aligned_part_ = 0;
      for (Track& each : tracks_) {
        each.awaits_alignment = true;
        each.interrupted = false;
        each.lost_datagrams = 0;
      }
    }
  }
  if (!track.awaits_alignment) return next;
  // A sample's frames come by rising id, so a lower one starts the next sample.
  if (reading.part < aligned_part_) ++aligned_index_;
  aligned_part_ = reading.part;
  track.awaits_alignment = false;
  return aligned_index_;
}

inline void SampleIndexer::Record(std::uint32_t part, Sighting at) {
  Track& track = tracks_[part];
  const std::int64_t index = at.index;
  const bool is_newest = !track.heard || index > track.newest.index;
  if (is_newest) {
    if (track.heard && index > track.newest.index + 1) {
      if (track.newest.index - track.hole_end > samples_per_s_) track.hole_begin = track.newest.index + 1;
      track.hole_begin = std::max(track.hole_begin, index - 4 * samples_per_s_);
      track.hole_end = index;
    }
    track.newest = at;
    latest_ = at;
    line_.Observe(at);
  }
  if (index > head_) {
    head_ = index;
    ++advances_;
  }
  // A log is cut into deliveries anywhere, even between the halves of a sorted burst, so their ends say
  // nothing.
  if (last_arrival_ns_ == kNoTime) track.least_lag = std::min(track.least_lag, head_ - index);
  // Only a datagram that comes late as a whole is followed backwards.
  if (!in_order_ || is_newest) track.previous = at;
  track.heard = true;
  track.heard_at = advances_;
  track.interrupted = false;
  track.lost_datagrams = 0;
}

/// A part that never catches up with the head has lost a frame unnoticed, or has a counter of its own.
void SampleIndexer::EndDelivery() {
  const bool check_lags = advances_ - lags_checked_at_ >= samples_per_s_;
  if (check_lags) lags_checked_at_ = advances_;
  const std::int64_t harmless_lag = UsesCounter() && !own_counters_ ? HarmlessLag(samples_per_s_) : 1;
  const auto silent_after = static_cast<std::int64_t>(kSilentAfterS * static_cast<double>(samples_per_s_));
  silent_parts_ = 0;
  reached_by_all_ = head_;
  for (std::size_t part = 0; part < tracks_.size(); ++part) {
    Track& track = tracks_[part];
    if (last_arrival_ns_ != kNoTime && track.readings > 0) {
      track.least_lag = std::min(track.least_lag, head_ - track.newest.index);
    }
    if (track.readings == 0 && advances_ - track.heard_at > silent_after) {
      silent_parts_ |= 1U << part;
      track.least_lag = 0;
      continue;
    }
    if ((slow_parts_ >> part & 1) != 0) {
      track.least_lag = 0;
      continue;
    }
    if (check_lags) {
      if (track.least_lag > harmless_lag && track.least_lag != kUnknownLag) {
        track.newest.index += track.least_lag;
        track.counter_shift += track.least_lag;
        ++counters_.realignments;
      }
      track.least_lag = kUnknownLag;
    }
    reached_by_all_ = std::min(reached_by_all_, track.heard ? track.newest.index : -silent_after);
  }
}

}  // namespace strutd::can
