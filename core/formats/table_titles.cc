#include "core/formats/table_titles.h"

#include <algorithm>
#include <numbers>
#include <optional>
#include <span>

#include "core/formats/csv_row.h"
#include "core/formats/number_text.h"
#include "core/text/text.h"

namespace strutd {
namespace {

/// A bare "frequency" or "period" is left out: on a bench it is that of the shaker.
constexpr std::string_view kPeriodLabels =
    " deltax deltat dx dt xdelta xincrement wfincrement timestep sampleperiod samplingperiod sampleinterval "
    "samplinginterval loginterval logginginterval scaninterval abtastzeit abtastintervall ";
constexpr std::string_view kRateLabels =
    " samplerate samplingrate samplefrequency samplingfrequency scanrate lograte loggingrate fs abtastrate "
    "messrate ";

/// A label of a period or a rate, with the unit that may follow it.
struct TimingLabel {
  bool is_rate = false;
  double scale = 1;
};

/// Of a rate in hertz, or of a period in seconds.
std::optional<double> TimingScale(std::string_view unit_text, bool is_rate) {
  std::string text = AsciiLower(unit_text);
  std::erase_if(text, [](char c) { return std::string_view{" ()[]"}.find(c) != std::string_view::npos; });
  if (is_rate) {
    if (text == "hz" || text == "s/s" || text == "sps" || text == "samples/s") return 1;
    return text == "khz" || text == "ks/s" ? std::optional(1e3) : std::nullopt;
  }
  const Unit* unit = FindUnit(text);
  return unit != nullptr && unit->dimension == Dimension::kTime ? std::optional(unit->scale) : std::nullopt;
}

std::optional<TimingLabel> ReadTimingLabel(std::string_view text) {
  const std::size_t bracket = std::min(text.find_first_of("[("), text.size());
  const Heading heading = ParseHeading(text.substr(0, bracket));
  // "Delta t" reads as a delta in tonnes.
  const bool is_period =
      heading.KeyIn(kPeriodLabels) || (heading.key == "delta" && heading.unit == FindUnit("t"));
  const bool is_rate = heading.KeyIn(kRateLabels) ||
                       (heading.key.ends_with("hz") &&
                        Heading{"", heading.key.substr(0, heading.key.size() - 2)}.KeyIn(kRateLabels));
  if (!is_period && !is_rate) return std::nullopt;
  const bool own_unit = heading.unit != nullptr && heading.unit->dimension == Dimension::kTime;
  return TimingLabel{is_rate,
                     TimingScale(text.substr(bracket), is_rate).value_or(own_unit ? heading.unit->scale : 1)};
}

std::optional<double> ReadPeriod(std::string_view value, std::string_view next_cell,
                                 const TimingLabel& label) {
  const std::size_t end = std::min(value.find_first_not_of("0123456789.,+-eE"), value.size());
  const std::string_view digits = value.substr(0, end);
  const auto number = ParseNumber(digits, digits.starts_with("0,") ? ',' : '.', nullptr);
  const auto scale = end < value.size() ? TimingScale(value.substr(end), label.is_rate)
                                        : TimingScale(next_cell, label.is_rate).value_or(label.scale);
  if (!number || !scale || *number <= 0) return std::nullopt;
  return label.is_rate ? 1 / (*number * *scale) : *number * *scale;
}

std::span<const std::string> VboSection(const std::vector<std::string>& titles, std::string_view name) {
  auto first = std::ranges::find(titles, name, TrimBlanks);
  if (first != titles.end()) ++first;
  const auto ends = [](std::string_view line) { return TrimBlanks(line).empty() || line.starts_with('['); };
  return {first, std::find_if(first, titles.end(), ends)};
}

void ApplyVboUnits(const std::vector<std::string>& titles, std::vector<Heading>& headings) {
  // Positions are in minutes of arc, and west is positive.
  static constexpr Unit kMinutesNorth{"arcmin", Dimension::kAngle, std::numbers::pi / 180 / 60};
  static constexpr Unit kMinutesWest{"arcmin W", Dimension::kAngle, -kMinutesNorth.scale};
  const auto names = VboSection(titles, "[header]");
  // Only the channels after the standard ones have a unit there.
  const auto units = VboSection(titles, "[channel units]");
  for (std::size_t column = 0; column < headings.size(); ++column) {
    const Unit*& unit = headings[column].unit;
    const std::size_t from_end = headings.size() - column;
    if (headings[column].key == "lat") unit = &kMinutesNorth;
    if (headings[column].key == "long") unit = &kMinutesWest;
    if (unit == nullptr && names.size() == headings.size()) unit = ParseHeading(names[column]).unit;
    if (unit == nullptr && from_end <= units.size()) unit = FindUnit(units[units.size() - from_end]);
  }
}

}  // namespace

std::vector<double> PeriodsStatedIn(std::string_view line, char delimiter) {
  CsvRow row;
  row.Assign(line, delimiter == ' ' ? '\t' : delimiter);
  std::vector<double> periods_s;
  std::optional<TimingLabel> label;
  for (std::size_t column = 0; column < row.Width(); ++column) {
    std::string_view value = row[column];
    if (value.empty()) continue;
    if (!IsAsciiDigit(value.front())) {
      const std::size_t sign = std::min(value.find_first_of("=:"), value.size());
      label = ReadTimingLabel(value.substr(0, sign));
      value = TrimBlanks(value.substr(std::min(sign + 1, value.size())));
    }
    if (const auto period_s = label ? ReadPeriod(value, row[column + 1], *label) : std::nullopt)
      periods_s.push_back(*period_s);
  }
  return periods_s;
}

void ApplyTitleUnits(const std::vector<std::string>& titles, char delimiter, std::vector<Heading>& headings) {
  if (AreVboTitles(titles)) return ApplyVboUnits(titles, headings);
  CsvRow row;
  for (const std::string& title : titles) {
    row.Assign(title, delimiter);
    if (row.Width() > headings.size() || !ParseHeading(row[0]).KeyIn(" yunitlabel unit units einheit "))
      continue;
    for (std::size_t column = 1; column < row.Width(); ++column) {
      if (headings[column].unit == nullptr) headings[column].unit = FindUnit(row[column]);
    }
  }
}

bool AreVboTitles(const std::vector<std::string>& titles) {
  return std::ranges::find(titles, "[column names]", TrimBlanks) != titles.end();
}

}  // namespace strutd
