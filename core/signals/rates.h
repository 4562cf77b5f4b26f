#pragma once

#include <span>

namespace strutd {

/// A feed may be slower than the kMinSampleRateHz that a warning needs, down to this.
inline constexpr double kSlowestFeedHz = 1.0;

struct FoundPeriod {
  double period_ns = 0;
  double error_ns = 0;  ///< Its standard error.
};

/// The period behind the steps between a signal's timestamps, which are positive, and which it sorts. Lost
/// samples only lengthen a step, so this is the mean of the shortest cluster that holds an eighth of them.
[[nodiscard]] FoundPeriod FindPeriod(std::span<float> steps_ns);

/// 0 if there are no steps.
[[nodiscard]] inline double FindPeriodNs(std::span<float> steps_ns) { return FindPeriod(steps_ns).period_ns; }

/// The nearest whole rate if that is within the share `tolerance`, and else hundredths of a hertz. So a rate
/// gives the same numbers whether it was stated, measured or sent as a period.
[[nodiscard]] double RoundRateHz(double rate_hz, double tolerance);

}  // namespace strutd
