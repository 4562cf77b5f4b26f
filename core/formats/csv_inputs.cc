#include "core/formats/csv_inputs.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "core/formats/time_column.h"
#include "core/input_error.h"
#include "core/signals/signal_table.h"
#include "core/text/text.h"

namespace strutd {
namespace {

CsvInput MakeInput(std::string name, Dimension dimension, std::string keys) {
  return {std::move(name), dimension, std::move(keys), "", std::nullopt, nullptr};
}

CsvInput MakeInput(const SignalRow& row) {
  // Of the signals that are taken as they stand, a position's heading may still say "deg".
  const Dimension dimension = row.unit == "deg" ? Dimension::kAngle : row.dimension;
  return MakeInput(std::string(row.name), dimension, std::string(row.spellings));
}

std::string WheelKeys(const Profile& profile, std::size_t wheel) {
  // On a bench, a heading like "Pressure [bar]" leaves the empty key.
  if (profile.IsBench()) return fmt::format(" {}  ", ParseHeading(profile.WheelName(0) + " [Pa]").key);
  const std::string_view side = wheel % 2 == 0 ? "left" : "right";
  std::string keys = fmt::format(" {0}{1} {1}{0} {0}{2} {2}{0} ", wheel / 2 + 1, side.front(), side);
  const auto has_sensors = [](const auto& axle) { return !axle.linked_to; };
  if (std::ranges::count_if(profile.axles, has_sensors) == 2 && wheel < profile.WheelCount()) {
    const std::string_view end = wheel / 2 == profile.SensorWheel(0) / 2 ? "front" : "rear";
    keys += fmt::format("{0}{1} {1}{0} {2}{3} {3}{2} ", side.front(), end.front(), side, end);
  }
  return keys;
}

bool Names(const Heading& heading, const CsvInput& input) {
  if (heading.key.empty() && heading.unit == nullptr && AsciiLower(heading.text) != "pressure") return false;
  return heading.Admits(input.dimension) && heading.KeyIn(input.keys);
}

bool SameText(std::string_view a, std::string_view b) { return AsciiLower(a) == AsciiLower(b); }

/// A request may end in a unit that is not part of the heading: "P1 [bar]".
std::string_view WithoutUnit(std::string_view request) {
  const std::size_t bracket = request.rfind('[');
  const bool has_unit = bracket != std::string_view::npos && FindUnit(request.substr(bracket)) != nullptr;
  return has_unit ? TrimBlanks(request.substr(0, bracket)) : request;
}

bool IsRequested(const Heading& heading, const CsvInput& input) {
  const std::string_view name = WithoutUnit(input.requested);
  if (SameText(heading.text, input.requested) || SameText(heading.text, name)) return true;
  // "P1" also finds "P1 [bar]".
  return heading.unit != nullptr && heading.text.size() > name.size() &&
         SameText(heading.text.substr(0, name.size()), name) &&
         FindUnit(heading.text.substr(name.size())) == heading.unit;
}

void LocateOne(CsvTable& table, CsvInput& input) {
  if (input.requested == "none") return;
  const auto& headings = table.Headings();
  const bool requested = !input.requested.empty();
  if (!requested && input.dimension == Dimension::kTime) input.column = FindTimeColumn(table);
  for (std::size_t column = 0; column < headings.size(); ++column) {
    if (!(requested ? IsRequested(headings[column], input) : Names(headings[column], input))) continue;
    if (input.column) {
      input.doubt = fmt::format(
          "columns {0} ({1}) and {2} ({3}) could both hold {4}; choose one, as in --column {4}={0}",
          *input.column + 1, table.Describe(*input.column), column + 1, table.Describe(column), input.name);
      if (!input.incidental) table.Fail(input.doubt);
      input.column.reset();
      return;
    }
    input.column = column;
  }
  const std::string_view name = WithoutUnit(input.requested);
  if (requested && !input.column) {
    std::size_t number = 0;
    const auto result = std::from_chars(name.data(), name.data() + name.size(), number);
    if (result.ptr != name.data() + name.size() || number < 1 || number > headings.size()) {
      table.Fail(fmt::format("there is no column {} for {}; {}", QuotedExcerpt(name), input.name,
                             table.DescribeColumns()));
    }
    input.column = number - 1;
  }
  if (!input.column) return;
  const Unit* stated = FindUnit(std::string_view{input.requested}.substr(name.size()));
  if (stated != nullptr && stated->dimension != input.dimension) {
    throw InputError(fmt::format("--column: {} is no unit for {}", stated->symbol, input.name));
  }
  // In a heading that the user had to point out, the "C" of "Channel C" is no unit.
  const Heading& heading = headings[*input.column];
  input.unit = stated != nullptr ? stated : heading.Admits(input.dimension) ? heading.unit : nullptr;
}

}  // namespace

CsvInputs::CsvInputs(const Profile& profile, const CsvOptions& options)
    : time(MakeInput("time", Dimension::kTime, "")),
      temperature(MakeInput(RowOf(Signal::kTemperature))),
      speed(MakeInput(RowOf(Signal::kSpeed))),
      lateral(MakeInput(RowOf(Signal::kLateral))) {
  for (const SignalRow& row : kSignalTable) {
    if (row.signal > Signal::kLateral) auxiliary_.push_back(MakeInput(row));
    // A bench does not move, and its speed is that of the strut.
    if (profile.IsBench() && row.signal != Signal::kTemperature) Of(row.signal).keys.clear();
  }
  for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel) {
    wheels.push_back(MakeInput(profile.WheelName(wheel), Dimension::kPressure, WheelKeys(profile, wheel)));
  }
  for (std::size_t wheel = 0; wheel < wheels.size(); ++wheel) {
    if (profile.SensorWheel(wheel) != wheel) wheels[wheel].keys.clear();
  }
  const std::vector<CsvInput*> all = All();
  for (const auto& [name, request] : options.columns) {
    const Heading heading = ParseHeading(name);
    const auto input = std::ranges::find_if(all, [&heading](const CsvInput* candidate) {
      return SameText(heading.text, candidate->name) || Names(heading, *candidate);
    });
    if (input == all.end()) {
      std::string names;
      for (const CsvInput* candidate : all) names += (names.empty() ? "" : ", ") + candidate->name;
      throw InputError(fmt::format("--column: {} is none of {}", QuotedExcerpt(name), names));
    }
    if (!(*input)->requested.empty() || TrimBlanks(request).empty()) {
      throw InputError(fmt::format("--column: give {} exactly one column", (*input)->name));
    }
    (*input)->requested = TrimBlanks(request);
  }
  if (options.rate_hz) time.requested = "none";
  const bool by_heading = std::ranges::all_of(wheels, &std::string::empty, &CsvInput::requested);
  if (options.check_plausibility && by_heading && !profile.IsBench()) {
    next_axle_keys_ = WheelKeys(profile, wheels.size()) + WheelKeys(profile, wheels.size() + 1).substr(1);
  }
  for (std::size_t wheel = 0; wheel < wheels.size(); ++wheel) {
    if (profile.SensorWheel(wheel) == wheel) continue;
    if (!wheels[wheel].requested.empty() && wheels[wheel].requested != "none") {
      throw InputError(
          fmt::format("--column: {} is linked to {} in the profile, and has no sensor of its own",
                      wheels[wheel].name, wheels[profile.SensorWheel(wheel)].name));
    }
    wheels[wheel].requested = "none";
  }
  for (CsvInput& input : auxiliary_) input.incidental = input.requested.empty();
}

CsvInput& CsvInputs::Of(Signal signal) {
  if (signal == Signal::kTemperature) return temperature;
  if (signal == Signal::kSpeed) return speed;
  if (signal == Signal::kLateral) return lateral;
  return auxiliary_.at(static_cast<std::size_t>(signal) - static_cast<std::size_t>(Signal::kLateral) - 1);
}

std::vector<CsvInput*> CsvInputs::All() {
  std::vector<CsvInput*> all;
  all.reserve(wheels.size() + 1 + kSignalTable.size());
  for (CsvInput& wheel : wheels) all.push_back(&wheel);
  all.push_back(&time);
  for (const SignalRow& row : kSignalTable) all.push_back(&Of(row.signal));
  return all;
}

bool CsvInputs::Wants(const Heading& heading) const {
  const auto wants = [&heading](const CsvInput& input) {
    if (input.incidental) return false;
    return Names(heading, input) || (!input.requested.empty() && IsRequested(heading, input));
  };
  return std::ranges::any_of(wheels, wants) || NamesTime(heading) || wants(time) || wants(temperature) ||
         wants(speed) || wants(lateral) || std::ranges::any_of(auxiliary_, wants);
}

void CsvInputs::Locate(CsvTable& table) {
  const std::vector<CsvInput*> all = All();
  for (CsvInput* input : all) LocateOne(table, *input);

  std::vector<std::string> absent;
  for (const CsvInput& wheel : wheels) {
    if (!wheel.column && wheel.requested != "none") absent.push_back(wheel.name);
  }
  if (!absent.empty()) {
    std::string names;
    for (const std::string& name : absent) names += (names.empty() ? "" : ", ") + name;
    table.Fail(
        fmt::format("found no pressure column for {}; {}. Check the profile, or name each column, as in "
                    "--column {}=HEADING "
                    "(or its number, or none if it was not recorded)",
                    names, table.DescribeColumns(), absent.front()));
  }
  if (std::ranges::none_of(wheels, [](const CsvInput& wheel) { return wheel.column.has_value(); })) {
    throw InputError("--column: at least one wheel needs a column");
  }
  for (const Heading& heading : table.Headings()) {
    if (!heading.Admits(Dimension::kPressure) || !heading.KeyIn(next_axle_keys_)) continue;
    table.Fail(
        fmt::format("column {} is of an axle that the profile lacks; check the profile, or pass "
                    "--allow-implausible to leave it out",
                    QuotedExcerpt(heading.text)));
  }
  for (std::size_t i = 0; i < all.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      const auto column = all[i]->column;
      if (!column || column != all[j]->column) continue;
      if (all[i]->incidental || all[j]->incidental) {
        (all[i]->incidental ? all[i] : all[j])->column.reset();
        continue;
      }
      table.Fail(fmt::format("column {} would be read as both {} and {}; give each its own with --column",
                             table.Describe(*column), all[j]->name, all[i]->name));
    }
  }
}

}  // namespace strutd
