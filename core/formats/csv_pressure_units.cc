#include "core/formats/csv_pressure_units.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/input_error.h"
#include "core/signals/plausibility.h"
#include "core/text/text.h"

namespace strutd {
namespace {

/// As written in the file; NaN for a wheel with no positive reading.
std::vector<double> MedianReadings(CsvTable& table, const std::vector<CsvInput>& wheels) {
  std::vector<std::vector<double>> readings(wheels.size());
  table.Preview(CsvTable::kPreviewRows, [&](const CsvRow& row) {
    for (std::size_t wheel = 0; wheel < wheels.size(); ++wheel) {
      const auto column = wheels[wheel].column;
      const double value = column ? table.Number(row, *column).value_or(0) : 0;
      if (value > 0) readings[wheel].push_back(value);
    }
  });
  std::vector<double> medians;
  for (std::vector<double>& values : readings) {
    std::ranges::sort(values);
    medians.push_back(values.empty() ? NAN : values[values.size() / 2]);
  }
  return medians;
}

/// Such as "--unit bar", or empty if no unit makes the readings suit the profile.
std::string FittingUnits(const Profile& profile, const std::vector<double>& medians) {
  std::string options;
  for (const std::string_view symbol : {"Pa", "kPa", "MPa", "bar", "psi"}) {
    std::vector<double> reading_pa = medians;
    for (double& value : reading_pa) value *= FindUnit(symbol)->scale;
    if (PressuresSuit(profile, reading_pa)) {
      options += fmt::format("{}--unit {}", options.empty() ? "" : " or ", symbol);
    }
  }
  return options;
}

bool LacksUnit(const CsvInput& wheel) { return wheel.column && wheel.unit == nullptr; }

/// The option fills in missing units. Where none is missing, it corrects a header that is wrong.
void ApplyUnitOption(const CsvTable& table, const std::string& option, std::vector<CsvInput>& wheels,
                     std::vector<std::string>& notes) {
  const Unit* unit = FindUnit(option);
  if (unit == nullptr || unit->dimension != Dimension::kPressure) {
    throw InputError(fmt::format("--unit: {} is none of Pa, kPa, MPa, bar, psi", QuotedExcerpt(option)));
  }
  const bool corrects = std::ranges::none_of(wheels, LacksUnit);
  for (CsvInput& wheel : wheels) {
    if (!wheel.column || (wheel.unit != nullptr && (!corrects || wheel.unit->scale == unit->scale))) continue;
    if (corrects && notes.empty()) {
      notes.push_back(fmt::format("{}: --unit {} replaces the {} of column {}", table.Lines().Name(),
                                  unit->symbol, wheel.unit->symbol, table.Describe(*wheel.column)));
    }
    wheel.unit = unit;
  }
}

}  // namespace

std::vector<std::string> SettlePressureUnits(CsvTable& table, const Profile& profile,
                                             const CsvOptions& options, std::vector<CsvInput>& wheels) {
  std::vector<std::string> notes;
  if (!options.pressure_unit.empty()) ApplyUnitOption(table, options.pressure_unit, wheels, notes);
  const std::vector<double> medians = MedianReadings(table, wheels);
  if (const auto bare = std::ranges::find_if(wheels, LacksUnit); bare != wheels.end()) {
    const std::string fitting = FittingUnits(profile, medians);
    table.Fail(fmt::format("column {} names no unit; pass {}", table.Describe(bare->column.value_or(0)),
                           fitting.empty() ? "--unit with Pa, kPa, MPa, bar or psi"
                                           : fitting + ", which would suit its values"));
  }

  std::vector<double> reading_pa = medians;
  std::string typical;
  for (std::size_t wheel = 0; wheel < wheels.size(); ++wheel) {
    if (std::isnan(medians[wheel])) continue;
    reading_pa[wheel] *= wheels[wheel].unit->scale;
    const std::string reading = fmt::format("{} reads about {:.5g} {}", wheels[wheel].name, medians[wheel],
                                            wheels[wheel].unit->symbol);
    if (typical.empty()) typical = reading;
    if (reading_pa[wheel] > profile.sensor.full_scale_pa ||
        reading_pa[wheel] < 0.2 * profile.StrutOf(wheel).charge_pressure_pa) {
      notes.push_back(
          fmt::format("{}: {}, which its strut cannot hold; check the sensor and the column's unit",
                      table.Lines().Name(), reading));
    }
  }
  if (options.check_plausibility && !PressuresSuit(profile, reading_pa)) {
    const std::string fitting = FittingUnits(profile, medians);
    table.Fail(
        fmt::format("the pressures are implausible for profile {}: {}, and its strut is charged to {:.0f} "
                    "kPa. {}; or pass "
                    "--allow-implausible if they are right",
                    QuotedExcerpt(profile.name), typical, profile.StrutOf(0).charge_pressure_pa / 1e3,
                    fitting.empty() ? "Check the profile, the unit and the decimal mark"
                                    : "If the unit is wrong, pass " + fitting + ", which would suit them"));
  }
  return notes;
}

}  // namespace strutd
