#include "core/calibrate/bench_record.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "core/formats/number_columns.h"
#include "core/input_error.h"
#include "core/model/temperature_range.h"
#include "core/pipeline/limits.h"
#include "core/text/text.h"

namespace strutd::calibrate {
namespace {

constexpr std::size_t kMaxRows = 1'000'000;
constexpr double kMinRecordS = 0.5;
constexpr std::size_t kMinRecordSamples = 50;
// A step this many times the usual one is a gap. Timestamps rounded to milliseconds stay under it.
constexpr double kGapSteps = 1.6;

struct BenchRow {
  double time_s = 0;
  BenchSample sample;
};

enum class Wanted { kPressures, kMeasurements, kBoth };

// A column is named after the strut, or else plainly.
enum BenchColumn { kTime, kTemperature, kPressure, kForce = kPressure + 2, kTravel = kForce + 2 };

std::vector<BenchRow> ReadRows(const Profile& profile, const Strut& strut, LineReader lines, Wanted wanted) {
  const std::string file = Printable(lines.Name());
  NumberColumns columns(std::move(lines),
                        {"time_s", "temperature_c", strut.name + "_kPa", "pressure_kPa",
                         strut.name + "_force_n", "force_n", strut.name + "_travel_m", "travel_m"});
  const auto has = [&](BenchColumn column) { return columns.Has(column) || columns.Has(column + 1); };
  columns.Require(kTime);
  if (wanted != Wanted::kMeasurements && !has(kPressure)) columns.Require(kPressure);
  if (wanted != Wanted::kPressures && !has(kForce) && !has(kTravel)) {
    throw InputError(
        fmt::format("{0}: there is no column {1}_force_n or {1}_travel_m to fit to{2}", file, strut.name,
                    wanted == Wanted::kBoth ? "; if they are in another file, give it with --measured" : ""));
  }

  const SensorCorrection correction = profile.IsBench() ? profile.corrections.at(0) : SensorCorrection{};
  double temperature_c = profile.temperature_c;
  std::vector<BenchRow> rows;
  for (std::vector<double> values; columns.Next(values);) {
    if (std::isnan(values[kTime])) continue;
    if (!rows.empty() && values[kTime] <= rows.back().time_s) {
      throw InputError(
          fmt::format("{}: time {} s follows {} s; give each run a file of its own, with rising times", file,
                      values[kTime], rows.back().time_s));
    }
    if (rows.size() == kMaxRows)
      throw InputError(fmt::format("{}: a bench record has at most {} rows", file, kMaxRows));
    const auto value = [&](BenchColumn column) { return values[columns.Has(column) ? column : column + 1]; };
    if (values[kTemperature] >= kColdestC && values[kTemperature] <= kHottestC)
      temperature_c = values[kTemperature];
    const double reading_pa = 1e3 * value(kPressure);
    const double pressure_pa = correction.gain * reading_pa + correction.offset_pa + profile.SensorZeroPa();
    const bool good = reading_pa < kSaturatedShareOfFullScale * profile.sensor.full_scale_pa &&
                      pressure_pa > kLowestShareOfCharge * strut.charge_pressure_pa;
    rows.push_back({values[kTime], {good ? pressure_pa : NAN, temperature_c, value(kForce), value(kTravel)}});
  }
  if (rows.size() < 2) throw InputError(fmt::format("{}: there are too few rows", file));
  return rows;
}

double UsualStepS(const std::vector<BenchRow>& rows) {
  std::vector<double> steps_s;
  for (std::size_t row = 1; row < rows.size(); ++row)
    steps_s.push_back(rows[row].time_s - rows[row - 1].time_s);
  const auto middle = steps_s.begin() + std::ssize(steps_s) / 2;
  std::ranges::nth_element(steps_s, middle);
  return *middle;
}

// Interpolates in time, but not across a gap.
void AddMeasurements(const std::vector<BenchRow>& measured, std::vector<BenchRow>& rows) {
  const double longest_step_s = kGapSteps * UsualStepS(measured);
  for (BenchRow& row : rows) {
    row.sample.force_n = row.sample.travel_m = NAN;
    const auto after = std::ranges::upper_bound(measured, row.time_s, {}, &BenchRow::time_s);
    if (after == measured.begin() || after == measured.end()) continue;
    const BenchRow& before = *(after - 1);
    if (after->time_s - before.time_s > longest_step_s) continue;
    const double weight = (row.time_s - before.time_s) / (after->time_s - before.time_s);
    row.sample.force_n = std::lerp(before.sample.force_n, after->sample.force_n, weight);
    row.sample.travel_m = std::lerp(before.sample.travel_m, after->sample.travel_m, weight);
  }
}

// Catches a wrong sign, unit or zero, which a fit would otherwise absorb.
void CheckMeasurements(const std::vector<BenchRow>& rows, const Strut& strut, const std::string& file) {
  double force_n = 0;
  double gas_force_n = 0;
  bool measured = false;
  for (const auto& [time_s, sample] : rows) {
    if (sample.travel_m < -0.05 * strut.stroke_m || sample.travel_m > 1.05 * strut.stroke_m) {
      throw InputError(
          fmt::format("{}: at {} s the travel is {:g} m; it counts in from full extension, from 0 to {:g} m",
                      file, time_s, sample.travel_m, strut.stroke_m));
    }
    measured = measured || std::isfinite(sample.force_n) || std::isfinite(sample.travel_m);
    if (!std::isfinite(sample.force_n + sample.pressure_pa)) continue;
    force_n += sample.force_n;
    gas_force_n += (sample.pressure_pa - kAtmospherePa) * strut.RodAreaM2();
  }
  if (!measured)
    throw InputError(fmt::format("{}: no force or travel was measured at the times of the pressures", file));
  if (gas_force_n != 0 && std::abs(force_n / gas_force_n - 1) > 0.5) {
    throw InputError(
        fmt::format("{}: the mean force is {:.3g} times what the pressure gives on the rod; check its unit, "
                    "that compression is "
                    "positive, and rod_m",
                    file, force_n / gas_force_n));
  }
}

std::vector<BenchRecord> SplitAtBreaks(const std::vector<BenchRow>& rows) {
  const double longest_step_s = kGapSteps * UsualStepS(rows);
  std::vector<BenchRecord> records;
  for (std::size_t first = 0, end = 0; first < rows.size(); first = std::max(end, first + 1)) {
    BenchRecord record;
    for (end = first; end < rows.size() && std::isfinite(rows[end].sample.pressure_pa); ++end) {
      if (end > first && rows[end].time_s - rows[end - 1].time_s > longest_step_s) break;
      record.samples.push_back(rows[end].sample);
    }
    if (record.samples.size() < kMinRecordSamples) continue;
    const double duration_s = rows[end - 1].time_s - rows[first].time_s;
    record.period_s = duration_s / static_cast<double>(record.samples.size() - 1);
    if (duration_s >= kMinRecordS) records.push_back(std::move(record));
  }
  return records;
}

}  // namespace

std::vector<BenchRecord> ReadBenchRecords(const Profile& profile, const Strut& strut, LineReader pressures,
                                          std::optional<LineReader> measured,
                                          std::vector<std::string>& notes) {
  const std::string file = Printable(pressures.Name());
  const std::string measured_file = measured ? Printable(measured->Name()) : file;
  std::vector<BenchRow> rows =
      ReadRows(profile, strut, std::move(pressures), measured ? Wanted::kPressures : Wanted::kBoth);
  if (measured) AddMeasurements(ReadRows(profile, strut, std::move(*measured), Wanted::kMeasurements), rows);
  CheckMeasurements(rows, strut, measured_file);

  std::vector<BenchRecord> records = SplitAtBreaks(rows);
  if (records.empty()) {
    throw InputError(
        fmt::format("{}: there is no unbroken run of {} s and {} rows with pressures in the sensor's range",
                    file, kMinRecordS, kMinRecordSamples));
  }
  std::size_t used = 0;
  for (const BenchRecord& record : records) used += record.samples.size();
  if (used < rows.size() || records.size() > 1) {
    notes.push_back(fmt::format("{}: gaps or bad pressures leave {} of {} rows, in {} runs", file, used,
                                rows.size(), records.size()));
  }
  return records;
}

}  // namespace strutd::calibrate
