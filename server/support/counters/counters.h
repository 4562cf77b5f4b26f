#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>

#include "core/monitor/records.h"
#include "server/support/limits/refusal.h"

namespace strutd::server {

enum class Count {
  kStreamSamples,
  kGatewaySamples,
  kBacklogSamples,
  kAheadSamples,
  kRepeatedSamples,
  kDuplicateSamples,
  kLateSamples,
  kUnownedSamples,
  kBridgedSamples,
  kLongGaps,
  kClockJumps,
  kRateChanges,
  kImplausibleRows,
  kTakeovers,
  kExpiries,
  kRestoredVehicles,
  kUnusableStates,
  kResentReplies,
  kEvictedReplies,
  kDroppedRows,
  kCycles,
  kLatencySumNs,
  kEnd,
};

/// The upper bounds of the latency histogram's buckets. One more bucket takes the rest.
inline constexpr std::array<std::int64_t, 16> kLatencyBoundsUs = {
    10,   25,     50,     100,    250,     500,     1000,      2500,
    5000, 10'000, 25'000, 50'000, 100'000, 250'000, 1'000'000, 5'000'000};

/// What the sample path counts. Threads add to separate cache lines, and a scrape sums them.
class Counters {
 public:
  void Add(Count count, std::uint64_t amount = 1) { AddAt(static_cast<std::size_t>(count), amount); }
  void AddRejection(Reason reason) { AddAt(kRejections + static_cast<std::size_t>(reason), 1); }
  void AddEvent(EventKind kind) { AddAt(kEvents + static_cast<std::size_t>(kind), 1); }
  void AddLatency(std::chrono::nanoseconds latency, std::uint64_t batches);

  [[nodiscard]] std::uint64_t Total(Count count) const { return SumAt(static_cast<std::size_t>(count)); }
  [[nodiscard]] std::uint64_t Rejections(std::size_t reason) const { return SumAt(kRejections + reason); }
  [[nodiscard]] std::uint64_t Events(std::size_t kind) const { return SumAt(kEvents + kind); }
  [[nodiscard]] std::uint64_t LatencyBucket(std::size_t bucket) const { return SumAt(kBuckets + bucket); }

 private:
  // Where each group of counts starts within a stripe.
  static constexpr auto kRejections = static_cast<std::size_t>(Count::kEnd);
  static constexpr std::size_t kEvents = kRejections + kReasonNames.size();
  static constexpr std::size_t kBuckets = kEvents + kEventKindNames.size();

  struct alignas(64) Stripe {
    std::array<std::atomic<std::uint64_t>, kBuckets + kLatencyBoundsUs.size() + 1> counts{};
  };

  void AddAt(std::size_t index, std::uint64_t amount);
  [[nodiscard]] std::uint64_t SumAt(std::size_t index) const;

  std::array<Stripe, 32> stripes_;
};

}  // namespace strutd::server
