#include "server/support/counters/counters.h"

#include <algorithm>

namespace strutd::server {

void Counters::AddLatency(std::chrono::nanoseconds latency, std::uint64_t batches) {
  const std::int64_t latency_us = std::chrono::ceil<std::chrono::microseconds>(latency).count();
  AddAt(kBuckets + (std::ranges::lower_bound(kLatencyBoundsUs, latency_us) - kLatencyBoundsUs.begin()),
        batches);
  Add(Count::kLatencySumNs, latency.count() * batches);
}

void Counters::AddAt(std::size_t index, std::uint64_t amount) {
  static std::atomic<std::size_t> threads_seen{0};
  thread_local const std::size_t thread = threads_seen++;
  stripes_[thread % stripes_.size()].counts[index].fetch_add(amount, std::memory_order_relaxed);
}

std::uint64_t Counters::SumAt(std::size_t index) const {
  std::uint64_t sum = 0;
  for (const Stripe& stripe : stripes_) sum += stripe.counts[index].load(std::memory_order_relaxed);
  return sum;
}

}  // namespace strutd::server
