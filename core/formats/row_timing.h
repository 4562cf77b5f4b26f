#pragma once

#include <cstdint>
#include <optional>
#include <span>

namespace strutd {

/// How the first rows of a recording are spaced.
struct RowSpacing {
  double rate_hz = 0;  ///< 0 if the times do not advance.
  bool backwards = false;
  /// Not 0 if rows share their stamps, as with a clock in whole seconds: the step between stamps.
  std::int64_t stamp_step_ns = 0;
  /// Then, where the first row really lies.
  std::int64_t first_row_ns = 0;
};

/// Gaps do not bias the rate. One that rounding in the stamps cannot tell from `nominal_rate_hz`, or from a
/// whole number, becomes that, so that one drive has one rate however its times were written.
[[nodiscard]] RowSpacing MeasureSpacing(std::span<const std::int64_t> stamps_ns, double nominal_rate_hz);

/// Times rows evenly, where they have no stamps or coarse ones.
class EvenRowClock {
 public:
  explicit EvenRowClock(const RowSpacing& spacing);

  /// The next row's time. It starts anew from a stamp that disagrees, as after a pause.
  std::int64_t Next(std::optional<std::int64_t> stamp_ns);

 private:
  double period_ns_;
  std::int64_t stamp_step_ns_;
  std::int64_t start_ns_;
  std::int64_t rows_since_start_ = 0;
};

}  // namespace strutd
