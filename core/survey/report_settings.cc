#include "core/survey/report_settings.h"

#include <algorithm>
#include <tuple>

#include "core/input_error.h"
#include "core/survey/calendar.h"
#include "core/text/clock_text.h"
#include "core/text/toml_table.h"

namespace strutd::survey {
namespace {

constexpr double kMaxTkph = 1e5;

std::vector<ShiftStart> ReadShifts(const TomlTable& table) {
  constexpr std::int64_t kMinuteNs = 60'000'000'000;
  std::vector<ShiftStart> shifts;
  for (const TomlTable& shift : table.Tables("shifts")) {
    shift.AllowOnly({"name", "start"});
    const std::string start = shift.String("start");
    const auto clock = ParseClock(start + ":00", DateOrder::kUnknown);
    const std::int64_t time_ns = clock && start.size() <= 5 ? clock->time_ns.value_or(-1) : -1;
    if (time_ns < 0 || time_ns >= 24 * 60 * kMinuteNs || time_ns % kQuarterHourNs != 0) {
      shift.Fail("start", "a shift starts at a quarter of an hour, such as \"06:00\" or \"18:45\"");
    }
    const int minute = time_ns / kMinuteNs;
    if (std::ranges::count(shifts, minute, &ShiftStart::minute) > 0) {
      shift.Fail("start", "another shift starts at this time");
    }
    shifts.push_back({shift.String("name"), minute});
  }
  if (shifts.empty()) table.Fail("shifts", "there must be at least one shift");
  std::ranges::sort(shifts, {}, &ShiftStart::minute);
  return shifts;
}

TyreFit ReadTyreFit(const TomlTable& table, double tkph_rating) {
  table.AllowOnly({"profile", "tkph_rating", "dual_wheels"});
  TyreFit fit{table.String("profile"), table.Number("tkph_rating", 0, kMaxTkph, tkph_rating),
              table.Strings("dual_wheels")};
  for (const std::string& wheel : fit.dual_wheels) {
    const std::size_t side = wheel.find_first_not_of("0123456789");
    if (wheel.size() < 2 || side != wheel.size() - 1 || (wheel.back() != 'L' && wheel.back() != 'R')) {
      table.Fail("dual_wheels", "wheels are named like \"2L\" and \"2R\"");
    }
  }
  return fit;
}

}  // namespace

ReportSettings ReadReportSettings(const TomlTable& table) {
  table.AllowOnly({"time_zone", "shifts", "tkph_rating", "tyres"});
  ReportSettings settings;
  settings.plan.time_zone = table.String("time_zone", settings.plan.time_zone);
  if (table.Has("shifts")) settings.plan.shifts = ReadShifts(table);
  try {
    std::ignore = Calendar(settings.plan);
  } catch (const InputError& error) {
    table.Fail("time_zone", error.what());
  }
  settings.tkph_rating = table.Number("tkph_rating", 0, kMaxTkph, 0);
  for (const TomlTable& tyres : table.Tables("tyres")) {
    TyreFit fit = ReadTyreFit(tyres, settings.tkph_rating);
    if (std::ranges::count(settings.tyres, fit.profile, &TyreFit::profile) > 0) {
      tyres.Fail("profile", "this profile's tyres are already given");
    }
    settings.tyres.push_back(std::move(fit));
  }
  return settings;
}

}  // namespace strutd::survey
