#pragma once

#include <algorithm>
#include <chrono>

namespace strutd::client {

using Clock = std::chrono::steady_clock;

/// Ten years stand in for infinity, which would overflow.
[[nodiscard]] inline Clock::duration ToDuration(double seconds) {
  constexpr double kTenYearsS = 3.2e8;
  const std::chrono::duration<double> bounded(seconds > 0 ? std::min(seconds, kTenYearsS) : 0);
  return std::chrono::duration_cast<Clock::duration>(bounded);
}

[[nodiscard]] inline double ToSeconds(Clock::duration duration) {
  return std::chrono::duration<double>(duration).count();
}

}  // namespace strutd::client
