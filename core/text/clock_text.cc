#include "core/text/clock_text.h"

#include <array>
#include <chrono>
#include <string>
#include <utility>

#include "core/text/text.h"

namespace strutd {
namespace {

constexpr std::int64_t kSecondNs = 1'000'000'000;

/// A position in lower-case text. What does not match is not consumed.
struct ClockCursor {
  struct Field {
    int value = 0;
    int digits = 0;
  };

  bool Take(std::string_view word) {
    if (!rest.starts_with(word)) return false;
    rest.remove_prefix(word.size());
    return true;
  }

  char TakeAnyOf(std::string_view characters) {
    if (rest.empty() || characters.find(rest.front()) == std::string_view::npos) return 0;
    const char taken = rest.front();
    rest.remove_prefix(1);
    return taken;
  }

  void SkipSpaces() { rest = TrimBlanks(rest); }

  Field TakeDigits(int most) {
    Field field;
    for (; field.digits < most && !rest.empty() && IsAsciiDigit(rest.front()); ++field.digits) {
      field.value = 10 * field.value + (rest.front() - '0');
      rest.remove_prefix(1);
    }
    return field;
  }

  /// From 1, or 0.
  int TakeMonthName() {
    static constexpr std::array<std::string_view, 12> kMonths = {"jan", "feb", "mar", "apr", "may", "jun",
                                                                 "jul", "aug", "sep", "oct", "nov", "dec"};
    for (int month = 0; month < 12; ++month) {
      if (!Take(kMonths[month])) continue;
      while (!rest.empty() && rest.front() >= 'a' && rest.front() <= 'z') rest.remove_prefix(1);
      return month + 1;
    }
    return 0;
  }

  std::string_view rest;
};

bool TakeDate(ClockCursor& cursor, DateOrder order, ClockReading& reading) {
  ClockCursor at = cursor;
  const int leading_month = at.TakeMonthName();
  const auto first = leading_month != 0 ? ClockCursor::Field{leading_month, 2} : at.TakeDigits(4);
  const char separator = at.TakeAnyOf("-/. ");
  const int middle_month = at.TakeMonthName();
  const auto second = middle_month != 0 ? ClockCursor::Field{middle_month, 2} : at.TakeDigits(2);
  if (leading_month != 0) at.Take(",");
  if (first.digits == 0 || separator == 0 || second.digits == 0 || !at.Take({&separator, 1})) return false;
  const bool year_first = first.digits == 4;
  const auto third = at.TakeDigits(year_first ? 2 : 4);
  if (third.digits == 0 || (!year_first && third.digits % 2 != 0)) return false;

  const int year = year_first ? first.value : third.value + (third.digits == 2 ? 2000 : 0);
  int month = second.value;
  int day = year_first ? third.value : first.value;
  const bool open_order = !year_first && leading_month == 0 && middle_month == 0 && separator != '.';
  if (leading_month != 0 || (open_order && order == DateOrder::kMonthFirst)) std::swap(day, month);
  const std::chrono::year_month_day date = std::chrono::year(year) / month / day;
  if (!date.ok() || year < 1900 || year > 2200) return false;
  reading.date_ns = std::int64_t{std::chrono::sys_days{date}.time_since_epoch().count()} * 86400 * kSecondNs;
  reading.needs_date_order = open_order && day != month && day <= 12;
  cursor = at;
  return true;
}

std::int64_t TakeFractionNs(ClockCursor& cursor) {
  const auto fraction = cursor.TakeDigits(9);
  while (cursor.TakeDigits(9).digits > 0) {
  }
  std::int64_t fraction_ns = fraction.value;
  for (int digit = fraction.digits; digit < 9; ++digit) fraction_ns *= 10;
  return fraction_ns;
}

int TakeZoneOffsetS(ClockCursor& cursor) {
  cursor.SkipSpaces();
  if (!cursor.Take("z") && !cursor.Take("utc")) cursor.Take("gmt");
  const char sign = cursor.TakeAnyOf("+-");
  if (sign == 0) return 0;
  const int hours = cursor.TakeDigits(2).value;
  cursor.Take(":");
  return (sign == '-' ? -60 : 60) * (60 * hours + cursor.TakeDigits(2).value);
}

bool TakeTimeOfDay(ClockCursor& cursor, ClockReading& reading) {
  const auto first = cursor.TakeDigits(4);
  if (first.digits == 0 || !cursor.Take(":")) return false;
  const auto second = cursor.TakeDigits(2);
  const bool has_third = cursor.Take(":");
  const auto third = cursor.TakeDigits(has_third ? 2 : 0);
  if (second.digits == 0 || second.value > 59 || (has_third && third.digits == 0) || third.value > 60) {
    return false;
  }
  const char mark = cursor.TakeAnyOf(".,:");
  // After a colon stands a count of milliseconds, which need not be padded.
  const std::int64_t fraction_ns =
      mark == ':' ? cursor.TakeDigits(3).value * std::int64_t{1'000'000} : TakeFractionNs(cursor);
  reading.has_hours = has_third || reading.date_ns.has_value();
  cursor.SkipSpaces();
  const bool afternoon = cursor.Take("pm");
  reading.twelve_hour = afternoon || cursor.Take("am");
  const int hours = reading.twelve_hour ? first.value % 12 + (afternoon ? 12 : 0) : first.value;
  const int seconds =
      reading.has_hours ? 3600 * hours + 60 * second.value + third.value : 60 * first.value + second.value;
  reading.time_ns = (seconds - TakeZoneOffsetS(cursor)) * kSecondNs + fraction_ns;
  return true;
}

}  // namespace

std::optional<ClockReading> ParseClock(std::string_view text, DateOrder order) {
  constexpr std::size_t kMaxClockBytes = 64;
  if (text.size() > kMaxClockBytes) return std::nullopt;
  const std::string lower = AsciiLower(text);
  ClockCursor cursor{lower};
  ClockReading reading;
  if (TakeDate(cursor, order, reading)) {
    if (cursor.rest.empty()) return reading;
    cursor.TakeAnyOf("t_,");
    cursor.SkipSpaces();
  }
  if (!TakeTimeOfDay(cursor, reading) || !cursor.rest.empty()) return std::nullopt;
  return reading;
}

}  // namespace strutd
