#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/can/binding.h"
#include "core/can/counters.h"
#include "core/can/frame.h"
#include "core/can/sample_clock.h"

namespace strutd::can {

/// What is known about a datagram, or a stretch of a log, besides its frames.
struct Delivery {
  std::int64_t arrival_ns = kNoTime;  ///< On a steady clock; kNoTime for a log.
  std::uint32_t lost_before = 0;      ///< Datagrams missing between this one and the last.
  bool restarted = false;             ///< There is no telling what is missing.
};

/// A frame of a Part.
struct Reading {
  const Frame* frame = nullptr;
  Sighting at;  ///< The index is that of its sample.
  std::uint32_t part = 0;
  bool stepped_back = false;
  SignalMask extras = 0;  ///< The optional inputs to take from it.
};

/// Decides which sample each frame with pressures belongs to. Numbers rise by one a period, so they skip what
/// was lost. The counter decides if there is one, with time to count its wraps. Otherwise the frames count in
/// order of arrival, and time shows what is missing. Time alone places a part that is slower than the
/// rest, and pairs parts whose counters are their own.
class SampleIndexer {
 public:
  /// `in_order` says that deliveries come in the order in which they were sent.
  SampleIndexer(const Binding& binding, double rate_hz, bool in_order, Counters& counters);

  /// Numbers the first `count` readings, which is at least one, and frees their times of queueing delay; the
  /// rest only help with that. Their times are the frames' own if `stamped`, and otherwise all the same.
  void Number(std::span<Reading> readings, std::size_t count, bool stamped, const Delivery& delivery);

  /// The highest number so far.
  [[nodiscard]] std::int64_t Head() const { return head_; }
  /// The highest number that every part which is neither silent nor slow has reached.
  [[nodiscard]] std::int64_t ReachedByAll() const { return reached_by_all_; }
  /// As a mask: parts that have sent nothing for kSilentAfterS while others have.
  [[nodiscard]] std::uint32_t SilentParts() const { return silent_parts_; }
  /// As a mask: parts that come less often than the others.
  [[nodiscard]] std::uint32_t SlowParts() const { return slow_parts_; }
  /// The truck has changed its rate.
  void SetRate(double rate_hz);
  [[nodiscard]] const ClockLine& Line() const { return line_; }

  static constexpr double kSilentAfterS = 0.5;

 private:
  /// What is known of one part.
  struct Track {
    bool heard = false;
    Sighting newest;
    Sighting previous;            ///< As `newest`, but within a delivery that is filling a hole.
    std::int64_t hole_begin = 0;  ///< The numbers that were skipped lately.
    std::int64_t hole_end = 0;
    std::int64_t heard_at = 0;   ///< In `advances_`.
    std::int64_t least_lag = 0;  ///< Behind the head, in this second.
    std::int64_t counter_shift = 0;
    std::uint32_t last_counter = 0;
    std::uint32_t lost_datagrams = 0;  ///< Since its last frame.
    bool interrupted = false;          ///< By a loss or a restart, since its last frame.
    bool awaits_alignment = false;
    double recent_frames = 0;  ///< Of the last few seconds.
    double stride = 1;         ///< Samples for each of its frames, if it is slow.
    std::optional<std::uint64_t> watched_counter;
    int counter_repeats = 0;  ///< In a row.
    int counter_changes = 0;
    // Of the delivery in hand.
    std::int64_t readings = 0;
    std::int64_t neighbour_ns = 0;
  };

  void FollowClockStep(std::int64_t step_ns, std::int64_t silence_ns, bool other_clock);
  void FindSlowParts(std::span<const Reading> readings, std::size_t count);
  void WatchCounters(std::span<const Reading> readings);
  void MeasureJitter(std::span<Reading> readings);
  void RemoveQueueingDelay(std::span<Reading> readings);
  [[nodiscard]] std::int64_t MissingByTime(const Track& track, std::int64_t time_ns) const;
  [[nodiscard]] std::int64_t IndexByOtherParts(std::int64_t time_ns) const;
  [[nodiscard]] std::int64_t ReadCounter(const Reading& reading, Track& track);
  [[nodiscard]] bool IsOwnCounter(std::int64_t offset) const;
  [[nodiscard]] std::int64_t IndexByCounter(const Reading& reading, Track& track, bool known);
  [[nodiscard]] std::int64_t IndexByOrder(const Reading& reading, Track& track, bool known, bool first);
  void Record(std::uint32_t part, Sighting at);
  void EndDelivery();
  [[nodiscard]] bool UsesCounter() const { return counter_modulus_ != 0 && !counter_stuck_; }

  const Binding& binding_;
  Counters& counters_;
  bool in_order_;
  std::int64_t samples_per_s_;
  ClockLine line_;
  std::vector<Track> tracks_;

  std::int64_t head_ = 0;
  std::int64_t reached_by_all_ = 0;
  std::uint32_t silent_parts_ = 0;
  std::uint32_t slow_parts_ = 0;
  std::int64_t advances_ = 0;  ///< How often the head has moved: time, but without the gaps.
  std::int64_t lags_checked_at_ = 0;
  Sighting latest_;  ///< Of any part.
  std::int64_t last_arrival_ns_ = kNoTime;
  std::int64_t last_time_ns_ = 0;  ///< Of the last frame, as it came.
  double jitter_periods_ = 0;      ///< A fading peak.

  // Of the delivery in hand.
  bool stamped_ = false;
  double most_missing_ = 0;
  std::int64_t most_readings_ = 0;  ///< Of any one part.

  std::int64_t counter_first_ = 0;
  std::int64_t counter_modulus_ = 0;
  std::optional<std::int64_t> counter_phase_;  ///< index = counter + phase, modulo the above.
  bool counter_stuck_ = false;
  bool own_counters_ = false;  ///< The parts do not share one count.

  // Without counter or timestamps, parts are matched up anew after each loss.
  std::int64_t aligned_index_ = 0;
  std::uint32_t aligned_part_ = 0;
};

}  // namespace strutd::can
