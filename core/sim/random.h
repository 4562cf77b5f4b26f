#pragma once

#include <cstdint>

namespace strutd::sim {

/// SplitMix64. Unlike the standard distributions, it gives the same numbers with every library.
class Random {
 public:
  /// Each use of one seed draws from its own stream, so that changing one leaves the others alone.
  enum class Stream : std::uint8_t { kRoad = 1, kNoise, kDeviations, kScenario, kMotionNoise };

  Random(std::uint64_t seed, Stream stream) : state_(seed) {
    state_ = NextBits() ^ static_cast<std::uint64_t>(stream);
  }

  /// Uniform within +-half_width.
  double Within(double half_width) {
    return half_width * (static_cast<double>(NextBits() >> 11) * 0x1p-52 - 1);
  }

  /// Mean 0 and variance 1: the sum of eight uniform numbers, which is close to normal.
  double Normal() {
    constexpr double kMean = 8 * 65535.0 / 2;
    constexpr double kDeviation = 65536 * 0.816496580927726;  // sqrt(8 / 12)
    return (SumOfQuarters(NextBits()) + SumOfQuarters(NextBits()) - kMean) / kDeviation;
  }

 private:
  static double SumOfQuarters(std::uint64_t bits) {
    return static_cast<int>((bits & 0xffff) + (bits >> 16 & 0xffff) + (bits >> 32 & 0xffff) + (bits >> 48));
  }

  std::uint64_t NextBits() {
    std::uint64_t bits = state_ += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
  }

  std::uint64_t state_;
};

}  // namespace strutd::sim
