#include "core/formats/csv_inputs.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <functional>
#include <set>

#include "core/formats/channels.h"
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

bool Suits(const Heading& heading, const CsvInput& input) {
  return heading.Admits(input.dimension) ||
         (input.dimension == Dimension::kPressure && IsElectrical(heading.unit));
}

bool Names(const Heading& heading, const CsvInput& input) {
  if (heading.key.empty() && IsElectrical(heading.unit) &&
      AsciiLower(heading.text).find("press") == std::string::npos)
    return false;
  if (heading.key.empty() && heading.unit == nullptr && AsciiLower(heading.text) != "pressure") return false;
  return Suits(heading, input) && heading.KeyIn(input.keys);
}

/// A name with a path before it, as historians and decoders write: "Pit/T17/1L", "T17_1L" or "Front.1L.PV".
struct PathAndLeaf {
  std::string path;
  Heading leaf;
};

std::optional<PathAndLeaf> SplitPath(const Heading& heading) {
  std::string_view text = heading.text;
  for (const std::string_view ending : {".pv", ".value"}) {
    if (AsciiLower(text).ends_with(ending)) text.remove_suffix(ending.size());
  }
  // The slash of "km/h" is no part of a path.
  const std::string_view name = text.substr(0, text.find_first_of("[("));
  std::size_t end = name.find_last_of("./\\:");
  if (end == std::string_view::npos) {
    // A truck's name has a digit, unlike the "brake" of "brake_LF".
    end = name.find_first_of("_ ");
    if (end == std::string_view::npos || std::ranges::none_of(name.substr(0, end), IsAsciiDigit))
      end = std::string_view::npos;
  }
  if (end == std::string_view::npos && text.size() == heading.text.size()) return std::nullopt;
  PathAndLeaf split{std::string(text.substr(0, end + 1)), ParseHeading(text.substr(end + 1))};
  if (heading.unit != nullptr) split.leaf.unit = heading.unit;
  return split;
}

bool PathHas(std::string_view path, std::string_view word) {
  const auto spaced = [](std::string_view text) {
    std::string words = ' ' + AsciiLower(text) + ' ';
    std::ranges::replace_if(
        words, [](char c) { return std::string_view{"./\\:_"}.find(c) != std::string_view::npos; }, ' ');
    return words;
  };
  return spaced(path).find(spaced(word)) != std::string::npos;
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

using PathFilter = std::function<bool(const std::string& path)>;

/// The columns that answer best: a plain name before one with a path, and a pressure before its sensor's
/// signal.
std::vector<std::size_t> Candidates(const Columns& columns, const CsvInput& input, const PathFilter& allows,
                                    bool needs_path) {
  std::array<std::vector<std::size_t>, 4> by_rank;
  for (std::size_t column = 0; column < columns.Headings().size(); ++column) {
    const Heading& heading = columns.Headings()[column];
    const std::size_t electrical = IsElectrical(heading.unit) ? 1 : 0;
    if (!input.requested.empty()) {
      if (IsRequested(heading, input)) by_rank[0].push_back(column);
    } else if (!needs_path && Names(heading, input)) {
      by_rank.at(electrical).push_back(column);
    } else if (const auto split = SplitPath(heading);
               split && !split->leaf.key.empty() && allows(split->path) && Names(split->leaf, input)) {
      by_rank.at(2 + electrical).push_back(column);
    }
  }
  const auto* const best = std::ranges::find_if_not(by_rank, &std::vector<std::size_t>::empty);
  return best == by_rank.end() ? std::vector<std::size_t>() : *best;
}

std::string DescribeDoubt(const Columns& columns, const CsvInput& input, std::size_t first,
                          std::size_t second) {
  const auto first_split = SplitPath(columns.Headings()[first]);
  const auto second_split = SplitPath(columns.Headings()[second]);
  const bool by_path = input.dimension == Dimension::kPressure && first_split && second_split &&
                       first_split->path != second_split->path;
  return fmt::format(
      "{5}s {0} ({1}) and {2} ({3}) could both hold {4}; {6}choose one, as in --column {4}={0}", first + 1,
      columns.Describe(first), second + 1, columns.Describe(second), input.name, columns.Noun(),
      by_path ? "if they are of two trucks, pass --truck with the name of one, or else " : "");
}

void LocateOne(const Columns& columns, CsvInput& input, const PathFilter& allows, bool needs_path = false) {
  if (input.requested == "none") return;
  const auto& headings = columns.Headings();
  const std::vector<std::size_t> found = Candidates(columns, input, allows, needs_path);
  if (found.size() > 1) {
    input.doubt = DescribeDoubt(columns, input, found[0], found[1]);
    if (!input.incidental) columns.Fail(input.doubt);
    return;
  }
  if (!found.empty()) input.column = found.front();
  const std::string_view name = WithoutUnit(input.requested);
  if (!input.requested.empty() && !input.column) {
    std::size_t number = 0;
    const auto result = std::from_chars(name.data(), name.data() + name.size(), number);
    if (result.ptr != name.data() + name.size() || number < 1 || number > headings.size()) {
      columns.Fail(fmt::format("there is no {} {} for {}; {}", columns.Noun(), QuotedExcerpt(name),
                               input.name, columns.DescribeColumns()));
    }
    input.column = number - 1;
  }
  if (!input.column) return;
  const Unit* stated = FindUnit(std::string_view{input.requested}.substr(name.size()));
  if (!Suits({"", "", stated}, input))
    throw InputError(fmt::format("--column: {} is no unit for {}", stated->symbol, input.name));
  // In a heading that the user had to point out, the "C" of "Channel C" is no unit.
  const Heading& heading = headings[*input.column];
  input.unit = stated != nullptr ? stated : Suits(heading, input) ? heading.unit : nullptr;
}

}  // namespace

CsvInputs::CsvInputs(const Profile& profile, const CsvOptions& options)
    : time(MakeInput("time", Dimension::kTime, "")),
      temperature(MakeInput(RowOf(Signal::kTemperature))),
      speed(MakeInput(RowOf(Signal::kSpeed))),
      lateral(MakeInput(RowOf(Signal::kLateral))),
      truck_(options.truck) {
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
  return NamesWheel(heading) || NamesTime(heading) || wants(time) || wants(temperature) || wants(speed) ||
         wants(lateral) || std::ranges::any_of(auxiliary_, wants);
}

bool CsvInputs::NamesWheel(const Heading& heading) const {
  const auto split = SplitPath(heading);
  return std::ranges::any_of(wheels, [&](const CsvInput& wheel) {
    return Names(heading, wheel) || (!wheel.requested.empty() && IsRequested(heading, wheel)) ||
           (split && !split->leaf.key.empty() && Names(split->leaf, wheel));
  });
}

void CsvInputs::Locate(CsvTable& table) {
  LocateTime(table);
  LocateAmong(table, truck_);
}

void CsvInputs::LocateTime(CsvTable& table) {
  if (time.requested.empty()) time.column = FindTimeColumn(table);
  LocateOne(table, time, [](const std::string& /*path*/) { return false; });
}

void CsvInputs::LocateSignals(const Channels& channels) {
  LocateAmong(channels.All(), channels.ChoosesTruck() ? "" : truck_);
}

void CsvInputs::RequireWheels(const Columns& columns) const {
  std::vector<std::string> absent;
  for (const CsvInput& wheel : wheels) {
    if (!wheel.column && wheel.requested != "none") absent.push_back(wheel.name);
  }
  if (!absent.empty()) {
    std::string names;
    for (const std::string& name : absent) names += (names.empty() ? "" : ", ") + name;
    columns.Fail(
        fmt::format("found no pressure {0} for {1}; {2}. Check the profile, or name each {0}, as in --column "
                    "{3}={4} (or its number, or none if it was not recorded)",
                    columns.Noun(), names, columns.DescribeColumns(), absent.front(),
                    columns.Noun() == "column" ? "HEADING" : "NAME"));
  }
  if (std::ranges::none_of(wheels, [](const CsvInput& wheel) { return wheel.column.has_value(); })) {
    throw InputError("--column: at least one wheel needs a column");
  }
  for (const Heading& heading : columns.Headings()) {
    if (!Suits(heading, wheels.front()) || !heading.KeyIn(next_axle_keys_)) continue;
    columns.Fail(
        fmt::format("{} {} is of an axle that the profile lacks; check the profile, or pass "
                    "--allow-implausible to leave it out",
                    columns.Noun(), QuotedExcerpt(heading.text)));
  }
}

void CsvInputs::LocateAmong(const Columns& columns, const std::string& truck) {
  const auto of_truck = [&truck](const std::string& path) { return truck.empty() || PathHas(path, truck); };
  if (!truck.empty() && std::ranges::none_of(columns.Headings(), of_truck, &Heading::text)) {
    columns.Fail(fmt::format("--truck: no column says which truck a row is of, and no name has {} in it; {}",
                             QuotedExcerpt(truck), columns.DescribeColumns()));
  }
  std::set<std::string> wheel_paths;
  for (CsvInput& wheel : wheels) {
    LocateOne(columns, wheel, of_truck, !truck.empty());
    if (const auto split = wheel.column ? SplitPath(columns.Headings()[*wheel.column]) : std::nullopt)
      wheel_paths.insert(split->path);
  }
  // "Engine.Temp" is not the gas's, so other signals must stand beside the wheels or above them.
  const auto near_wheels = [&](const std::string& path) {
    return of_truck(path) && std::ranges::any_of(wheel_paths, [&path](const std::string& own) {
             return own.starts_with(path);
           });
  };
  for (const SignalRow& row : kSignalTable) LocateOne(columns, Of(row.signal), near_wheels, !truck.empty());
  RequireWheels(columns);
  const std::vector<CsvInput*> all = All();
  for (std::size_t i = 0; i < all.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      const auto column = all[i]->column;
      if (!column || column != all[j]->column) continue;
      if (all[i]->incidental || all[j]->incidental) {
        (all[i]->incidental ? all[i] : all[j])->column.reset();
        continue;
      }
      columns.Fail(fmt::format("{} would be read as both {} and {}; give each its own with --column",
                               columns.Called(*column), all[j]->name, all[i]->name));
    }
  }
}

}  // namespace strutd
