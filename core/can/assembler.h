#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <vector>

#include "core/can/binding.h"
#include "core/can/counters.h"
#include "core/can/indexer.h"
#include "core/can/origins.h"
#include "core/can/sample_clock.h"
#include "core/estimate/sample.h"
#include "core/signals/held_signals.h"

namespace strutd::can {

inline constexpr std::int64_t kNoDeadline = std::numeric_limits<std::int64_t>::max();

/// Samples of one truck, with the storage of their pressures. Clear() keeps the memory.
class SampleList {
 public:
  void Add(const Sample& sample);
  void Clear();
  /// With `offset_ns` added to each time. Call it once; it is valid until the next Add() or Clear().
  [[nodiscard]] std::span<const Sample> Take(std::int64_t offset_ns = 0);

 private:
  std::vector<Sample> samples_;
  std::vector<float> pressures_pa_;
};

/// Turns one truck's frames into samples in order, with evenly spaced times that skip what was lost: on the
/// clock of the arrival times if there are any, and otherwise on the frames'. A complete sample that is next
/// in line leaves at once. It has no clock, and allocates only for a larger delivery than any before.
class SampleAssembler {
 public:
  enum class Source {
    kLog,
    kOrderedDatagrams,    ///< A Resequencer has done the waiting.
    kUnorderedDatagrams,  ///< A sample that later ones have overtaken is awaited for `wait_s`.
  };

  SampleAssembler(std::shared_ptr<const Binding> binding, double rate_hz, Source source, double wait_s,
                  Counters& counters);

  /// The last `preview` frames will be pushed again, and only help to judge the timestamps of the others.
  void Push(std::span<const Frame> frames, const Delivery& delivery, SampleList& out,
            std::size_t preview = 0);

  /// When to call Expire(), if nothing is pushed before.
  [[nodiscard]] std::int64_t DeadlineNs() const { return deadline_ns_; }
  void Expire(std::int64_t now_ns, SampleList& out);

  /// Ends every wait.
  void Flush(SampleList& out);

  /// As a mask over Binding::parts.
  [[nodiscard]] std::uint32_t SilentParts() const { return indexer_.SilentParts(); }
  [[nodiscard]] std::uint32_t SlowParts() const { return indexer_.SlowParts(); }
  /// The truck's rate if it is not the nominal one; otherwise 0.
  [[nodiscard]] double UnexpectedRateHz() const;

 private:
  struct Slot {
    std::int64_t index = std::numeric_limits<std::int64_t>::min();
    std::int64_t overtaken_ns = 0;  ///< When every part had reached it.
    std::uint32_t parts = 0;
    SignalMask extras_given = 0;
  };

  std::size_t CollectReadings(std::span<const Frame> frames, std::size_t preview, std::int64_t arrival_ns);
  void FollowArrivals(std::int64_t arrival_ns, std::int64_t truck_ns);
  void Start(std::span<const Reading> readings, std::int64_t first_time_ns, const Delivery& delivery);
  void NumberExtras(std::span<const Reading> readings, bool stamped);
  void Store(const Reading& reading, SampleList& out);
  void StoreExtras(const Reading& reading, std::int64_t index);
  void TakeExtras(const Slot& slot);
  void ReleaseBefore(std::int64_t index, SampleList& out);
  void ReleaseNext(SampleList& out);
  Slot& SlotFor(std::int64_t index);
  [[nodiscard]] std::size_t Position(std::int64_t index) const {
    return static_cast<std::size_t>(index) & (slots_.size() - 1);
  }
  [[nodiscard]] std::int64_t Capacity() const { return static_cast<std::int64_t>(slots_.size()); }
  [[nodiscard]] bool IsReady(const Slot& slot) const;
  [[nodiscard]] const ClockLine& OutputLine() const {
    return follows_stamps_ ? indexer_.Line() : arrival_line_;
  }

  std::shared_ptr<const Binding> binding_;
  Counters& counters_;
  Source source_;
  std::int64_t wait_ns_;
  std::uint32_t all_parts_;
  SampleIndexer indexer_;
  ClockLine arrival_line_;
  EvenClock clock_;
  RateWatch rate_watch_;
  Origins origins_;
  SignalMask mapped_extras_;

  std::vector<Slot> slots_;          ///< A ring, whose size is a power of two.
  std::vector<float> pressures_pa_;  ///< By slot and wheel.
  std::vector<double> extras_;       ///< By slot and mapped optional input.
  bool started_ = false;
  bool released_any_ = false;
  bool follows_stamps_ = false;
  std::int64_t next_ = 0;           ///< The first sample not yet released.
  std::int64_t overtaken_end_ = 0;  ///< Samples before this one have their `overtaken_ns`.
  std::int64_t deadline_ns_ = kNoDeadline;
  Sample unsent_;  ///< The optional inputs read since the last sample that left.
  HeldSignals held_;
  Delivery unreported_;  ///< Losses before datagrams that held no pressures.

  // Of the delivery in hand.
  std::vector<Reading> readings_;
  std::vector<Reading> extra_readings_;
};

}  // namespace strutd::can
