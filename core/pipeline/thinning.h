#pragma once

#include <cstdint>

#include "core/estimate/estimate.h"

namespace strutd {

/// Lowers the rate of one vehicle's estimates without hiding their extremes. Time is cut into intervals at
/// the multiples of the period, so the rows do not depend on batching. An interval's row has the time and
/// values of its last estimate, but keeps the LTRs of greatest magnitude, each wheel's smallest load with its
/// standard deviation, the highest rollover level, the shortest time to lift and every flag.
class Thinner {
 public:
  static constexpr double kMinRateHz = 0.001;

  /// A rate of 0 passes every estimate at once. Throws InputError unless it is 0, or finite and at least
  /// kMinRateHz.
  explicit Thinner(double rate_hz);

  /// Throws as the constructor would.
  static void CheckRate(double rate_hz);

  /// Calls `emit(const Estimate&)` with an interval's row when the first estimate of another arrives.
  template <typename Emit>
  void Push(const Estimate& estimate, Emit&& emit) {
    if (period_ns_ == 0) {
      emit(estimate);
    } else if (pending_ && IntervalOf(estimate.time_ns) == IntervalOf(row_.time_ns)) {
      Merge(estimate);
    } else {
      Flush(emit);
      row_ = estimate;
      pending_ = true;
    }
  }

  /// Emits the unfinished interval, if there is one.
  template <typename Emit>
  void Flush(Emit&& emit) {
    if (pending_) emit(row_);
    pending_ = false;
  }

  /// The nominal period of the rows, given that of the estimates.
  [[nodiscard]] double RowPeriodS(double estimate_period_s) const;

 private:
  [[nodiscard]] std::int64_t IntervalOf(std::int64_t time_ns) const {
    return time_ns / period_ns_ - (time_ns % period_ns_ < 0 ? 1 : 0);
  }
  void Merge(const Estimate& estimate);

  std::int64_t period_ns_ = 0;
  bool pending_ = false;
  Estimate row_;
};

}  // namespace strutd
