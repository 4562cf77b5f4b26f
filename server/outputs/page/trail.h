#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/estimate/estimate.h"

namespace strutd::server {

/// What a browser lacks of a trail.
struct TrailUpdate {
  std::string cursor;
  bool restart = true;  ///< The rows do not continue from the cursor that was given.
  /// Oldest first: seconds since the trail began, LTR, predicted LTR, then each wheel's load in newtons.
  std::vector<std::vector<double>> rows;
};

/// One vehicle's last thinned estimates, for the plots.
class Trail {
 public:
  static constexpr double kRateHz = 10;
  static constexpr std::size_t kRows = 310;
  static constexpr double kPeakWindowS = 10;

  /// A row that does not follow the last in time, or has other wheels, starts the trail anew.
  void Add(const Estimate& estimate);

  /// Any cursor that is not from this trail gets all of it.
  [[nodiscard]] TrailUpdate After(std::string_view cursor) const;

  /// The LTR of greatest magnitude in the last kPeakWindowS; 0 if the trail is empty.
  [[nodiscard]] float PeakLtr() const;

 private:
  [[nodiscard]] std::size_t Width() const { return 2 + wheel_count_; }
  [[nodiscard]] std::uint64_t FirstKept() const { return count_ - times_s_.size(); }

  std::uint64_t name_ = 0;  ///< Differs for each start, also across runs of the daemon.
  std::int64_t start_ns_ = 0;
  std::int64_t last_ns_ = 0;
  std::size_t wheel_count_ = 0;
  std::uint64_t count_ = 0;  ///< Rows since the start. Row n is at n % kRows.
  std::vector<double> times_s_;
  std::vector<float> values_;
};

}  // namespace strutd::server
