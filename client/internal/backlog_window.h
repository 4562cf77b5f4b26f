#pragma once

#include <algorithm>
#include <cstddef>

#include "client/internal/clock.h"

namespace strutd::client {

/// How much backlog may be unanswered on a link. Live batches queue behind it, so the window grows only while
/// answers come almost as soon as they ever have. That finds the speed of any link, in both directions.
class BacklogWindow {
 public:
  void OnAnswer(std::size_t samples, Clock::duration round_trip) {
    shortest_round_trip_ = std::min(shortest_round_trip_, round_trip);
    // It grows slowly, as a queue shows only a round trip later.
    samples_ = round_trip > shortest_round_trip_ + kTolerableQueue
                   ? samples_ - std::min(samples / 2, samples_)
                   : samples_ + samples / 8;
    samples_ = std::clamp(samples_, kFewestSamples, kMostSamples);
  }

  [[nodiscard]] std::size_t Samples() const { return samples_; }

 private:
  static constexpr std::chrono::milliseconds kTolerableQueue{300};
  static constexpr std::size_t kFewestSamples = 256;
  /// Some milliseconds of the daemon's work.
  static constexpr std::size_t kMostSamples = 8192;

  std::size_t samples_ = kFewestSamples;
  Clock::duration shortest_round_trip_ = std::chrono::hours(1);
};

}  // namespace strutd::client
