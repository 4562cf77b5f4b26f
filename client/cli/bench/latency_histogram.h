#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>

namespace strutd::cli {

/// Latencies from a microsecond to minutes, in bins half a per cent wide.
class LatencyHistogram {
 public:
  void Add(double latency_s, std::uint64_t count) {
    const double bin = std::ceil(std::log(std::max(latency_s / kShortestS, 1.0)) / kLogBinRatio);
    counts_[std::min(static_cast<std::size_t>(bin), counts_.size() - 1)] += count;
    total_ += count;
    longest_s_ = std::max(longest_s_, latency_s);
  }

  /// The latency that this share of the counts does not exceed, rounded up to its bin's edge. NaN if there
  /// are none.
  [[nodiscard]] double QuantileS(double share) const {
    if (total_ == 0) return std::numeric_limits<double>::quiet_NaN();
    std::uint64_t reached = 0;
    for (std::size_t bin = 0; bin + 1 < counts_.size(); ++bin) {
      reached += counts_[bin];
      if (static_cast<double>(reached) >= share * static_cast<double>(total_)) {
        return std::min(kShortestS * std::exp(kLogBinRatio * static_cast<double>(bin)), longest_s_);
      }
    }
    return longest_s_;
  }

 private:
  static constexpr double kShortestS = 1e-6;
  static constexpr double kLogBinRatio = 0.005;

  std::array<std::uint64_t, 4096> counts_{};
  std::uint64_t total_ = 0;
  double longest_s_ = 0;
};

}  // namespace strutd::cli
