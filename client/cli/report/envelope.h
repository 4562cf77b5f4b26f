#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace strutd::cli::report {

/// Thins curves of any length into bounded memory without losing a peak. Time is cut into intervals, which
/// double in length whenever there are too many. Each keeps every curve's least and greatest value, in the
/// order in which they came, and the union of every mask.
class Envelope {
 public:
  struct Extremes {
    float earlier;
    float later;
  };

  struct Interval {
    double first_s;
    double last_s;
    std::vector<Extremes> curves;  ///< NaN where a curve had no value.
    std::vector<std::uint32_t> masks;
  };

  /// Intervals start at two samples, which lose nothing.
  Envelope(double sample_period_s, std::size_t max_intervals);

  /// `time_s` is not negative, and never falls.
  void Add(double time_s, std::span<const float> values, std::span<const std::uint32_t> masks);

  [[nodiscard]] const std::vector<Interval>& Intervals() const { return intervals_; }
  [[nodiscard]] double IntervalS() const { return interval_s_; }
  [[nodiscard]] bool IsThinned() const { return interval_s_ > 2 * sample_period_s_; }

 private:
  [[nodiscard]] bool InOneInterval(double a_s, double b_s) const;
  void Coarsen();

  double sample_period_s_;
  double interval_s_;
  std::size_t max_intervals_;
  std::vector<Interval> intervals_;
};

}  // namespace strutd::cli::report
