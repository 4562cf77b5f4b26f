#include "core/signals/rates.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace strutd {

FoundPeriod FindPeriod(std::span<float> steps_ns) {
  if (steps_ns.empty()) return {};
  std::ranges::sort(steps_ns);
  // Jitter puts the first guess low in the cluster, so the window moves to its own mean a few times. It
  // reaches a little past half a period, since rounded stamps give steps such as 2 and 3 ms.
  constexpr int kMoves = 4;
  constexpr double kReach = 0.55;
  double mean_ns = steps_ns[steps_ns.size() / 8];
  std::span<float> cluster;
  for (int move = 0; move < kMoves; ++move) {
    cluster = {std::ranges::lower_bound(steps_ns, (1 - kReach) * mean_ns),
               std::ranges::upper_bound(steps_ns, (1 + kReach) * mean_ns)};
    mean_ns = std::accumulate(cluster.begin(), cluster.end(), 0.0) / static_cast<double>(cluster.size());
  }
  double squares_ns2 = 0;
  for (const float step_ns : cluster) squares_ns2 += (step_ns - mean_ns) * (step_ns - mean_ns);
  // Over an unbroken run the jitter of all stamps but the first and the last cancels.
  const auto count = static_cast<double>(cluster.size());
  const auto runs = static_cast<double>(std::min(steps_ns.size() - cluster.size() + 1, cluster.size()));
  return {mean_ns, std::sqrt(squares_ns2 / count * runs) / count};
}

double RoundRateHz(double rate_hz, double tolerance) {
  const double whole_hz = std::round(rate_hz);
  return std::abs(whole_hz / rate_hz - 1) < tolerance ? whole_hz : std::round(rate_hz * 100) / 100;
}

}  // namespace strutd
