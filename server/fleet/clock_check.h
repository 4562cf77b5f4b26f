#pragma once

#include <cmath>
#include <cstdint>

#include "server/fleet/sample_run.h"

namespace strutd::server {

/// Compares a live sender's clock with the daemon's.
class ClockCheck {
 public:
  /// Far more than the delays of a link, whose samples should be marked as a backlog long before.
  static constexpr double kToleranceS = 300;

  void Update(std::int64_t sample_ns, std::int64_t wall_ns) {
    const double offset_s = SecondsBetween(wall_ns, sample_ns);
    if (std::abs(offset_s - steady_offset_s_) > kSteadyWithinS) {
      steady_offset_s_ = offset_s;
      steady_since_ns_ = wall_ns;
    }
    differs_ = std::abs(offset_s) > kToleranceS;
    const bool keeps_pace = SecondsBetween(steady_since_ns_, wall_ns) >= kSteadyForS;
    is_wrong_ = differs_ && (is_wrong_ || keeps_pace || IsDated(sample_ns));
  }

  /// Enough to flag an event, which a search by time would miss.
  [[nodiscard]] bool Differs() const { return differs_; }
  /// Enough to flag rows. Times that count from 0 may be a file's, until they keep pace with the daemon's.
  [[nodiscard]] bool IsWrong() const { return is_wrong_; }

 private:
  static constexpr double kSteadyWithinS = 0.5;
  static constexpr double kSteadyForS = 2.5;

  double steady_offset_s_ = 0;
  std::int64_t steady_since_ns_ = 0;
  bool differs_ = false;
  bool is_wrong_ = false;
};

}  // namespace strutd::server
