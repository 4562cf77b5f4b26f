#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace strutd {

/// How to read a date like 01/02/2026.
enum class DateOrder { kUnknown, kDayFirst, kMonthFirst };

/// A date, a time of day, or both.
struct ClockReading {
  std::optional<std::int64_t> date_ns;  ///< Midnight UTC, since the Unix epoch.
  std::optional<std::int64_t> time_ns;  ///< Since that midnight, less the zone's offset.
  bool has_hours = true;                ///< False for a spreadsheet's "mm:ss.0".
  bool twelve_hour = false;
  bool needs_date_order = false;  ///< Day and month could have stood either way round.
};

/// Reads forms like "2026-12-20T06:10:29.125+01:00", "20.12.2026 06:10:29,125", "12/20/26 6:10:29.125 AM",
/// "20-Dec-2026", "06:10:29:125" and "10:29.1". A date with points has its day first; an unknown order is
/// taken as day first too.
[[nodiscard]] std::optional<ClockReading> ParseClock(std::string_view text, DateOrder order);

}  // namespace strutd
