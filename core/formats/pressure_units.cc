#include "core/formats/pressure_units.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "core/input_error.h"
#include "core/signals/plausibility.h"
#include "core/text/text.h"

namespace strutd {
namespace {

/// NaN if there is no positive reading.
double MedianOfPositive(std::vector<double>& values) {
  std::erase_if(values, [](double value) { return !(value > 0); });
  std::ranges::sort(values);
  return values.empty() ? NAN : values[values.size() / 2];
}

/// Such as "--unit bar", or empty if no unit makes the readings suit the profile.
std::string FittingUnits(const Profile& profile, const std::vector<double>& medians) {
  std::string options;
  for (const std::string_view symbol : {"Pa", "kPa", "MPa", "bar", "psi"}) {
    std::vector<double> reading_pa = medians;
    for (double& value : reading_pa) value *= FindUnit(symbol)->scale;
    if (PressuresSuit(profile, reading_pa))
      options += fmt::format("{}--unit {}", options.empty() ? "" : " or ", symbol);
  }
  return options;
}

bool LacksUnit(const CsvInput& wheel) { return wheel.column && wheel.unit == nullptr; }
bool LacksSpan(const CsvInput& wheel) { return wheel.column && IsElectrical(wheel.unit) && !wheel.span; }

/// "4-20mA", "-1..250 bar" or "0 to 10 V".
struct StatedRange {
  double low = 0;
  double high = 0;
  const Unit* unit = nullptr;
};

StatedRange ParseRange(std::string_view text) {
  std::string plain(TrimBlanks(text));
  for (const std::string_view sign : {"...", "..", "to", "\u2013"}) {
    if (const std::size_t at = plain.find(sign); at != std::string::npos) plain.replace(at, sign.size(), "-");
  }
  std::erase(plain, ' ');
  StatedRange range;
  const char* const end = plain.data() + plain.size();
  const auto low = std::from_chars(plain.data(), end, range.low);
  if (low.ec != std::errc() || *low.ptr != '-') return {};
  const auto high = std::from_chars(low.ptr + 1, end, range.high);
  if (high.ec != std::errc() || !std::isfinite(range.high - range.low) || range.high <= range.low) return {};
  range.unit = FindUnit({high.ptr, end});
  return range;
}

void ApplySpanOption(const Columns& columns, std::string_view option, std::vector<CsvInput>& wheels) {
  const std::size_t colon = option.find(':');
  const std::string_view ranges = option.substr(colon + 1);
  const std::size_t equals = ranges.find('=');
  const StatedRange signal = ParseRange(ranges.substr(0, equals));
  const StatedRange pressure = ParseRange(ranges.substr(equals + 1));
  if (!IsElectrical(signal.unit) || pressure.unit == nullptr ||
      pressure.unit->dimension != Dimension::kPressure) {
    throw InputError(fmt::format(
        "--span takes [WHEEL:]SIGNAL=PRESSURE, such as 4-20mA=0-25MPa or 2L:0.5-4.5V=0-400bar, not {}",
        QuotedExcerpt(option)));
  }
  const bool for_all = colon == std::string_view::npos;
  bool used = false;
  for (CsvInput& wheel : wheels) {
    if (!wheel.column || (!for_all && AsciiLower(wheel.name) != AsciiLower(option.substr(0, colon))))
      continue;
    if (wheel.unit == nullptr) wheel.unit = signal.unit;
    if (wheel.unit->dimension != signal.unit->dimension) continue;
    used = true;
    if (for_all && wheel.span) continue;
    const double slope_pa =
        pressure.unit->scale * (pressure.high - pressure.low) / (signal.high - signal.low);
    wheel.span =
        Unit{wheel.unit->symbol, Dimension::kPressure, slope_pa * wheel.unit->scale / signal.unit->scale,
             pressure.unit->scale * pressure.low - slope_pa * signal.low, pressure.unit->datum};
  }
  if (!used)
    columns.Fail(fmt::format("--span {} fits no wheel whose {} is in {} or names no unit",
                             QuotedExcerpt(option), columns.Noun(), signal.unit->symbol));
}

/// The option fills in missing units. Where none is missing, it corrects a header that is wrong.
void ApplyUnitOption(const Columns& columns, const std::string& option, std::vector<CsvInput>& wheels,
                     std::vector<std::string>& notes) {
  const Unit* unit = FindUnit(option);
  if (IsElectrical(unit))
    throw InputError("--unit: a current or voltage needs its span, in the form --span 4-20mA=0-25MPa");
  if (unit == nullptr || unit->dimension != Dimension::kPressure) {
    throw InputError(fmt::format("--unit: {} is none of Pa, kPa, MPa, bar, psi", QuotedExcerpt(option)));
  }
  const bool corrects = std::ranges::none_of(wheels, LacksUnit);
  for (CsvInput& wheel : wheels) {
    if (!wheel.column || IsElectrical(wheel.unit)) continue;
    if (wheel.unit != nullptr && (!corrects || wheel.unit->scale == unit->scale)) continue;
    if (corrects && notes.empty()) {
      notes.push_back(fmt::format("{}: --unit {} replaces the {} of {}", columns.Name(), unit->symbol,
                                  wheel.unit->symbol, columns.Called(*wheel.column)));
    }
    wheel.unit = unit;
  }
}

void RequireUnits(const Columns& columns, const Profile& profile, const std::vector<double>& medians,
                  const std::vector<CsvInput>& wheels) {
  const auto span_advice = [&](bool volts) {
    return fmt::format("the span on the sensor's label, in the form --span {}=0-{:g}MPa",
                       volts ? "0.5-4.5V" : "4-20mA", profile.sensor.full_scale_pa / 1e6);
  };
  if (const auto raw = std::ranges::find_if(wheels, LacksSpan); raw != wheels.end()) {
    columns.Fail(fmt::format("{} is in {}, not a pressure; pass {}", columns.Called(raw->column.value_or(0)),
                             raw->unit->symbol, span_advice(raw->unit->dimension == Dimension::kVoltage)));
  }
  const auto bare = std::ranges::find_if(wheels, LacksUnit);
  if (bare == wheels.end()) return;
  const std::string fitting = FittingUnits(profile, medians);
  const std::string unit_advice =
      fitting.empty() ? "--unit with Pa, kPa, MPa, bar or psi" : fitting + ", which would suit its values";
  const std::string cause = columns.Called(bare->column.value_or(0)) + " names no unit";
  // Milliamperes and volts look just like megapascals.
  constexpr double kHighestSignal = 21;
  if (std::ranges::any_of(medians, [](double median) { return median > kHighestSignal; }))
    columns.Fail(cause + "; pass " + unit_advice);
  columns.Fail(
      fmt::format("{}. If it is a sensor's current or voltage, pass {}; only if it is a pressure, pass {}",
                  cause, span_advice(false), unit_advice));
}

}  // namespace

std::vector<std::string> SettleWheelUnits(const Columns& columns, const Profile& profile,
                                          const CsvOptions& options,
                                          std::vector<std::vector<double>> readings,
                                          std::vector<CsvInput>& wheels) {
  std::vector<std::string> notes;
  for (const std::string& span : options.spans) ApplySpanOption(columns, span, wheels);
  if (!options.pressure_unit.empty()) ApplyUnitOption(columns, options.pressure_unit, wheels, notes);
  std::vector<double> medians(readings.size());
  std::ranges::transform(readings, medians.begin(), MedianOfPositive);
  RequireUnits(columns, profile, medians, wheels);

  std::vector<double> reading_pa = medians;
  std::string typical;
  for (std::size_t wheel = 0; wheel < wheels.size(); ++wheel) {
    if (std::isnan(medians[wheel])) continue;
    reading_pa[wheel] = wheels[wheel].span.value_or(*wheels[wheel].unit).ToBase(medians[wheel]);
    const std::string reading = fmt::format("{} reads about {:.5g} {}", wheels[wheel].name, medians[wheel],
                                            wheels[wheel].unit->symbol);
    if (typical.empty()) typical = reading;
    if (reading_pa[wheel] > profile.sensor.full_scale_pa ||
        reading_pa[wheel] < 0.2 * profile.StrutOf(wheel).charge_pressure_pa) {
      notes.push_back(fmt::format("{}: {}, which its strut cannot hold; check the sensor and the {}'s unit",
                                  columns.Name(), reading, columns.Noun()));
    }
  }
  if (!options.check_plausibility || PressuresSuit(profile, reading_pa)) return notes;
  const std::string fitting = FittingUnits(profile, medians);
  const std::string remedy = !options.spans.empty() ? "Check the profile and the span"
                             : fitting.empty()
                                 ? "Check the profile, the unit and the decimal mark"
                                 : "If the unit is wrong, pass " + fitting + ", which would suit them";
  columns.Fail(
      fmt::format("the pressures are implausible for profile {}: {}, and its strut is charged to {:.0f} kPa. "
                  "{}; or pass --allow-implausible if they are right",
                  QuotedExcerpt(profile.name), typical, profile.StrutOf(0).charge_pressure_pa / 1e3, remedy));
}

}  // namespace strutd
