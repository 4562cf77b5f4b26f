#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <utility>

namespace strutd::cli {

/// Tells when each sample of a recording is due. The times are counted from the start, so that lateness does
/// not add up.
class Pacer {
 public:
  /// A longer gap, which is more likely a jump of the logger's clock, is played as this.
  static constexpr double kLongestGapS = 5;

  /// `speed` is in times real time.
  explicit Pacer(double speed) : speed_(speed) {}

  /// How long after the first sample the next one is due.
  [[nodiscard]] std::chrono::nanoseconds Offset(std::int64_t time_ns) {
    if (!std::exchange(started_, true)) latest_ns_ = time_ns;
    const auto step_s = static_cast<double>(static_cast<long double>(time_ns) - latest_ns_) / 1e9;
    // A sample that is merely late leaves the clock where it was.
    if (step_s >= 0 || step_s < -kLongestGapS) latest_ns_ = time_ns;
    elapsed_s_ += std::clamp(step_s, 0.0, kLongestGapS);
    return std::chrono::round<std::chrono::nanoseconds>(std::chrono::duration<double>(elapsed_s_ / speed_));
  }

 private:
  double speed_;
  double elapsed_s_ = 0;
  std::int64_t latest_ns_ = 0;
  bool started_ = false;
};

}  // namespace strutd::cli
