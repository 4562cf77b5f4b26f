#include "core/survey/calendar.h"

#include <absl/time/civil_time.h>
#include <absl/time/time.h>
#include <fmt/core.h>

#include <utility>

#include "core/input_error.h"
#include "core/text/text.h"

namespace strutd::survey {
namespace {

/// Abseil keeps the zones that it has read.
absl::TimeZone ZoneOf(const ShiftPlan& plan) {
  const std::string& name = plan.time_zone;
  absl::TimeZone zone;
  // Abseil would open any path, and the name may come from a daemon.
  if (name.starts_with('/') || name.find_first_of(".:") != std::string::npos ||
      !absl::LoadTimeZone(name, &zone)) {
    throw InputError(
        fmt::format("{} is not a time zone such as \"Australia/Perth\", or tzdata is not installed",
                    QuotedExcerpt(name)));
  }
  return zone;
}

}  // namespace

Calendar::Calendar(ShiftPlan plan) : plan_(std::move(plan)) {
  ZoneOf(plan_);
  if (plan_.shifts.empty()) throw InputError("there must be at least one shift");
}

Calendar::Shift Calendar::ShiftAt(std::int64_t time_ns, int shifts_before) const {
  const absl::TimeZone zone = ZoneOf(plan_);
  const absl::CivilDay today = absl::ToCivilDay(absl::FromUnixNanos(time_ns), zone);
  // Shifts are numbered from today's first.
  const auto count = static_cast<std::int64_t>(plan_.shifts.size());
  const auto place = [count](std::int64_t number) { return (number % count + count) % count; };
  const auto start_ns = [&](std::int64_t number) {
    const absl::CivilMinute midnight(today + (number - place(number)) / count);
    return absl::ToUnixNanos(absl::FromCivil(midnight + plan_.shifts[place(number)].minute, zone));
  };
  std::int64_t number = count - 1;
  while (number >= 0 && start_ns(number) > time_ns) --number;
  number -= shifts_before;
  return {plan_.shifts[place(number)].name, {start_ns(number), start_ns(number + 1)}};
}

Period Calendar::Resolve(const PeriodChoice& choice, std::int64_t now_ns) const {
  constexpr std::uint32_t kMostShiftsAgo = 10'000;
  constexpr int kMostDays = 1100;
  constexpr std::int64_t kLatestNs = 7'000'000'000'000'000'000;
  if (!choice.start_ns && !choice.end_ns) {
    if (choice.shifts_ago > kMostShiftsAgo) throw InputError("that shift is too long ago");
    return ShiftAt(now_ns, choice.shifts_ago).period;
  }
  const std::int64_t end_ns = choice.end_ns.value_or(now_ns);
  if (end_ns <= 0 || end_ns > kLatestNs || choice.start_ns.value_or(0) < 0) {
    throw InputError("the period must lie between 1970 and 2190");
  }
  const Period period{choice.start_ns.value_or(ShiftAt(end_ns - 1).period.start_ns), end_ns};
  if (period.end_ns <= period.start_ns) throw InputError("the period must end after it starts");
  if (period.end_ns - period.start_ns > kMostDays * kDayNs) {
    throw InputError(fmt::format("a report covers at most {} days", kMostDays));
  }
  return period;
}

std::string Calendar::Format(std::int64_t time_ns, const char* pattern) const {
  return absl::FormatTime(pattern, absl::FromUnixNanos(time_ns), ZoneOf(plan_));
}

std::int64_t Calendar::Parse(const std::string& text) const {
  absl::CivilSecond local;
  if (!absl::ParseLenientCivilTime(text, &local) || local.year() < 1970 || local.year() > 2200) {
    throw InputError(fmt::format("{} is not a local time such as 2026-03-01T06:00", QuotedExcerpt(text)));
  }
  return absl::ToUnixNanos(absl::FromCivil(local, ZoneOf(plan_)));
}

}  // namespace strutd::survey
