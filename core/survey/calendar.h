#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/survey/report_settings.h"

namespace strutd::survey {

inline constexpr std::int64_t kQuarterHourNs = 900'000'000'000;
inline constexpr std::int64_t kHourNs = 4 * kQuarterHourNs;
inline constexpr std::int64_t kDayNs = 24 * kHourNs;

/// From its start to just before its end, since the Unix epoch.
struct Period {
  std::int64_t start_ns = 0;
  std::int64_t end_ns = 0;

  [[nodiscard]] bool Contains(std::int64_t time_ns) const { return time_ns >= start_ns && time_ns < end_ns; }
  bool operator==(const Period&) const = default;
};

/// The end defaults to now, and the start to that of the shift before the end. Without either, it is a shift.
struct PeriodChoice {
  std::optional<std::int64_t> start_ns;
  std::optional<std::int64_t> end_ns;
  std::uint32_t shifts_ago = 0;
};

/// The mine's shifts and local time. A shift keeps its hours on the clock, so it is shorter or longer when
/// the clocks change.
class Calendar {
 public:
  struct Shift {
    std::string name;
    Period period;
  };

  /// Throws InputError if the zone is unknown or there are no shifts.
  explicit Calendar(ShiftPlan plan);

  /// The shift that holds `time_ns`, or the one so many before it.
  [[nodiscard]] Shift ShiftAt(std::int64_t time_ns, int shifts_before = 0) const;
  /// Throws InputError if the period is empty, or too long for a report.
  [[nodiscard]] Period Resolve(const PeriodChoice& choice, std::int64_t now_ns) const;
  /// Local time, by a pattern of strftime().
  [[nodiscard]] std::string Format(std::int64_t time_ns, const char* pattern) const;
  /// Reads a local time such as "2026-03-01T06:00". Throws InputError.
  [[nodiscard]] std::int64_t Parse(const std::string& text) const;

  [[nodiscard]] const ShiftPlan& Plan() const { return plan_; }

 private:
  ShiftPlan plan_;
};

}  // namespace strutd::survey
