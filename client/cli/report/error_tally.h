#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace strutd::cli::report {

/// How far estimates lie from the truth, gathered in one pass.
class ErrorTally {
 public:
  void Add(double estimate, double truth) {
    const double error = estimate - truth;
    squared_error_ += error * error;
    peak_error_ = std::max(peak_error_, std::abs(error));
    // Welford's update, which stays exact when the mean dwarfs the spread.
    const double deviation = truth - truth_mean_;
    truth_mean_ += deviation / static_cast<double>(++count_);
    squared_spread_ += deviation * (truth - truth_mean_);
  }

  [[nodiscard]] std::uint64_t Count() const { return count_; }
  [[nodiscard]] double TruthMean() const { return truth_mean_; }
  [[nodiscard]] double Rmse() const { return std::sqrt(squared_error_ / static_cast<double>(count_)); }
  [[nodiscard]] double PeakError() const { return peak_error_; }
  /// R^2 = 1 - sum (estimate - truth)^2 / sum (truth - mean)^2; NaN if the truth is constant.
  [[nodiscard]] double RSquared() const {
    return squared_spread_ > 0 ? 1 - squared_error_ / squared_spread_ : NAN;
  }

 private:
  std::uint64_t count_ = 0;
  double squared_error_ = 0;
  double peak_error_ = 0;
  double truth_mean_ = 0;
  double squared_spread_ = 0;
};

}  // namespace strutd::cli::report
