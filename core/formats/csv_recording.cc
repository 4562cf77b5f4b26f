#include "core/formats/csv_recording.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/formats/csv_inputs.h"
#include "core/formats/csv_pressure_units.h"
#include "core/formats/row_timing.h"
#include "core/formats/time_column.h"
#include "core/input_error.h"
#include "core/signals/signal_table.h"
#include "core/text/text.h"

namespace strutd {
namespace {

class CsvRecording final : public SampleReader {
 public:
  CsvRecording(LineReader lines, const Profile& profile, const CsvOptions& options)
      : inputs_(profile, options),
        table_(
            std::move(lines), [this](const Heading& heading) { return inputs_.Wants(heading); },
            options.decimal_mark),
        gauge_sensor_(profile.sensor.gauge),
        pressure_pa_(profile.WheelCount(), kMissing) {
    inputs_.Locate(table_);
    for (const CsvInput& wheel : inputs_.wheels) {
      if (wheel.column) table_.CheckNumeric(*wheel.column);
    }
    notes_ = SettlePressureUnits(table_, profile, options, inputs_.wheels);
    for (const SignalRow& signal : kSignalTable) SettleOptional(signal);
    if (inputs_.time.column) {
      TimeByColumn(*inputs_.time.column, profile, options);
    } else {
      TimeByRate(profile, options);
    }
  }

  bool Next(Sample& sample) override {
    while (const CsvRow* row = table_.Next()) {
      if (!ReadRow(*row)) continue;
      sample = pending_;
      sample.pressure_pa = pressure_pa_;
      pending_ = {};
      last_time_ns_ = sample.time_ns;
      return true;
    }
    return false;
  }

  [[nodiscard]] double SampleRateHz() const override { return rate_hz_; }

  [[nodiscard]] std::vector<std::string> Notes() const override {
    std::vector<std::string> notes = notes_;
    if (time_) notes.insert(notes.end(), time_->Notes().begin(), time_->Notes().end());
    for (std::string& note : table_.Notes()) notes.push_back(std::move(note));
    return notes;
  }

 private:
  void Note(const std::string& text) { notes_.push_back(table_.Lines().Name() + ": " + text); }

  struct OptionalColumn {
    const SignalRow* signal;
    std::size_t column;
    double scale;
    double offset;
  };

  void SettleOptional(const SignalRow& signal) {
    CsvInput& input = inputs_.Of(signal.signal);
    if (!input.doubt.empty()) Note(input.name + " was left out, since " + input.doubt);
    if (!input.column) return;
    const std::size_t column = *input.column;
    const auto leave_out = [&](const std::string& reason) {
      Note(fmt::format("column {} was left out, since it {}", table_.Describe(column), reason));
    };
    if (input.unit == nullptr && input.dimension == Dimension::kAngle) input.unit = FindUnit("deg");
    if (input.unit == nullptr && input.dimension != Dimension::kNone) {
      const std::string reason =
          fmt::format("names no unit; give it as in --column '{}={} [{}]'", input.name, column + 1,
                      signal.signal == Signal::kSpeed ? "km/h" : signal.unit);
      if (!input.requested.empty()) table_.Fail(fmt::format("column {} {}", table_.Describe(column), reason));
      return leave_out(reason);
    }
    if (input.incidental && !table_.Problem(column).empty()) return leave_out(table_.Problem(column));
    table_.CheckNumeric(column);
    OptionalColumn optional{&signal, column, 1, 0};
    if (input.unit != nullptr) {
      optional.scale = input.unit->scale / FindUnit(signal.unit)->scale;
      optional.offset = input.unit->offset;
    }
    if (input.incidental && MostlyOutOfRange(optional)) {
      return leave_out(fmt::format("holds values that {} cannot have", input.name));
    }
    optionals_.push_back(optional);
  }

  bool MostlyOutOfRange(const OptionalColumn& optional) {
    int lead = 0;
    table_.Preview(CsvTable::kPreviewRows, [&](const CsvRow& row) {
      const auto number = table_.Number(row, optional.column);
      if (!number) return;
      const double value = *number * optional.scale + optional.offset;
      lead += value < optional.signal->min || value > optional.signal->max ? 1 : -1;
    });
    return lead > 0;
  }

  void TimeByRate(const Profile& profile, const CsvOptions& options) {
    rate_hz_ = options.rate_hz.value_or(profile.sample_rate_hz);
    if (!(rate_hz_ >= kMinSampleRateHz && rate_hz_ <= kMaxSampleRateHz)) {
      throw InputError(
          fmt::format("--input-rate: must be from {} to {}", kMinSampleRateHz, kMaxSampleRateHz));
    }
    even_clock_.emplace(RowSpacing{.rate_hz = rate_hz_});
    if (options.rate_hz) return;
    if (inputs_.time.requested.empty()) RefuseUnnamedTimes();
    Note(fmt::format(
        "there is no time column, so rows were read at the profile's {} Hz; if that is wrong, pass "
        "--input-rate HZ",
        rate_hz_));
  }

  /// Assuming the profile's rate would be a silent error if the first column holds times under another name.
  void RefuseUnnamedTimes() {
    if (std::ranges::any_of(inputs_.wheels, [](const CsvInput& wheel) { return wheel.column == 0; })) return;
    std::vector<double> values;
    table_.Preview(CsvTable::kPreviewRows, [&](const CsvRow& row) {
      if (const auto value = table_.Number(row, 0)) values.push_back(*value);
    });
    const bool rises =
        values.size() > 2 && std::ranges::adjacent_find(values, std::greater_equal()) == values.end();
    if (!rises || values[1] - values[0] == 1) return;
    table_.Fail(
        fmt::format("column {} rises like a time; pass --column time=1 if it is one, or --input-rate HZ",
                    table_.Describe(0)));
  }

  void TimeByColumn(std::size_t column, const Profile& profile, const CsvOptions& options) {
    const Unit* unit = inputs_.time.unit;
    if (!options.time_unit.empty()) {
      unit = FindUnit(options.time_unit);
      if (unit == nullptr || unit->dimension != Dimension::kTime) {
        throw InputError(
            fmt::format("--time-unit: {} is none of s, ms, us, ns", QuotedExcerpt(options.time_unit)));
      }
    }
    const TimeColumn& time = time_.emplace(table_, column, unit, options.date_order);
    std::vector<std::int64_t> stamps_ns = FirstStamps(time, CsvTable::kPreviewRows);
    RowSpacing spacing = MeasureSpacing(stamps_ns, profile.sample_rate_hz);
    if (spacing.rate_hz == 0 || spacing.stamp_step_ns != 0) {
      // A clock in whole seconds needs several of them.
      stamps_ns = FirstStamps(time, 8 * CsvTable::kPreviewRows);
      spacing = MeasureSpacing(stamps_ns, profile.sample_rate_hz);
    }
    const std::string subject = "the times in column " + table_.Describe(column);
    if (spacing.backwards) table_.Fail(subject + " run backwards; sort the rows with the oldest first");
    if (stamps_ns.size() < 2) spacing.rate_hz = profile.sample_rate_hz;
    if (spacing.rate_hz == 0)
      table_.Fail(subject + " are too coarse to give the sample rate; pass --input-rate HZ");
    rate_hz_ = std::clamp(spacing.rate_hz, kMinSampleRateHz, kMaxSampleRateHz);
    if (std::abs(rate_hz_ / spacing.rate_hz - 1) > 0.02) {
      table_.Fail(
          fmt::format("{} give {:.4g} rows a second, and {} to {} are needed; if they mislead, pass "
                      "--time-unit or --input-rate HZ",
                      subject, spacing.rate_hz, kMinSampleRateHz, kMaxSampleRateHz));
    }
    if (spacing.stamp_step_ns == 0) return;
    even_clock_.emplace(spacing);
    Note(fmt::format("rows share {}, so they were spread evenly at {:.5g} Hz", subject, rate_hz_));
  }

  /// Of the rows that hold pressures, without those that were logged twice.
  std::vector<std::int64_t> FirstStamps(TimeColumn time, std::size_t rows) {
    std::vector<std::int64_t> stamps_ns;
    std::vector<std::string> texts;
    table_.Preview(rows, [&](const CsvRow& row) {
      std::string pressures;
      for (const CsvInput& wheel : inputs_.wheels) {
        if (wheel.column) pressures += row[*wheel.column];
      }
      const auto stamp_ns = time.Read(row);
      if (!stamp_ns || pressures.empty()) return;
      stamps_ns.push_back(*stamp_ns);
      texts.push_back(std::move(pressures));
    });
    // Under a coarse clock a parked truck repeats rows too, and those are samples.
    std::vector<std::int64_t> distinct_ns;
    for (std::size_t row = 0; row < stamps_ns.size(); ++row) {
      if (row == 0 || stamps_ns[row] != stamps_ns[row - 1] || texts[row] != texts[row - 1]) {
        distinct_ns.push_back(stamps_ns[row]);
      }
    }
    std::size_t shared = 0;
    for (std::size_t row = 1; row < distinct_ns.size(); ++row)
      shared += distinct_ns[row] == distinct_ns[row - 1];
    const bool long_runs = stamps_ns.size() > 4 * distinct_ns.size();
    return 20 * shared > distinct_ns.size() || long_runs ? stamps_ns : distinct_ns;
  }

  static double WithinFloat(double value) {
    constexpr double kLargestFloat = std::numeric_limits<float>::max();
    return std::clamp(value, -kLargestFloat, kLargestFloat);
  }

  std::optional<double> ReadNumber(const CsvRow& row, std::size_t column) {
    const auto number = table_.Number(row, column);
    if (!number && !MeansNoValue(row[column])) {
      table_.Count("cells read as missing because they hold no number", row[column]);
    }
    return number;
  }

  float ReadPressure(const CsvRow& row, const CsvInput& input) {
    if (!input.column) return kMissing;
    const auto number = ReadNumber(row, *input.column);
    if (!number) {
      if (MeansNoValue(row[*input.column])) table_.Count("pressures missing", "");
      return kMissing;
    }
    double value = input.unit->ToBase(*number);
    if (input.unit->datum == PressureDatum::kAbsolute && gauge_sensor_) value -= kAtmospherePa;
    if (input.unit->datum == PressureDatum::kGauge && !gauge_sensor_) value += kAtmospherePa;
    return static_cast<float>(WithinFloat(value));
  }

  /// Whether the row completes a sample.
  bool ReadRow(const CsvRow& row) {
    std::optional<std::int64_t> stamp_ns;
    if (time_ && !(stamp_ns = time_->Read(row))) {
      table_.Count("rows skipped for having no time", row[time_->Index()]);
      return false;
    }
    bool has_pressure = false;
    for (std::size_t wheel = 0; wheel < pressure_pa_.size(); ++wheel) {
      const CsvInput& input = inputs_.wheels[wheel];
      float value_pa = ReadPressure(row, input);
      // A number that lost digits when the logger stopped is at most a tenth of its true value.
      if (table_.Lines().LineIsUnterminated() && input.column == row.Width() - 1 &&
          value_pa < pressure_pa_[wheel] / 5) {
        table_.Count("cells read as missing because the file ends within them", row.Cells().back());
        value_pa = kMissing;
      }
      pressure_pa_[wheel] = value_pa;
      has_pressure = has_pressure || !std::isnan(value_pa);
    }
    bool has_other = false;
    for (const OptionalColumn& optional : optionals_) {
      const auto number = ReadNumber(row, optional.column);
      if (!number) continue;
      optional.signal->access.set(pending_, WithinFloat(*number * optional.scale + optional.offset));
      has_other = true;
    }
    if (!has_pressure && has_other && stamp_ns && LiesBetweenSamples(*stamp_ns)) return false;
    pending_.time_ns = even_clock_ ? even_clock_->Next(stamp_ns) : stamp_ns.value_or(0);
    return true;
  }

  /// Loggers give slower channels rows of their own. Their values go with the next sample.
  [[nodiscard]] bool LiesBetweenSamples(std::int64_t stamp_ns) const {
    if (!last_time_ns_) return true;
    const double periods = 1e-9 * static_cast<double>(stamp_ns - *last_time_ns_) * rate_hz_;
    return periods < 0.9 || std::abs(periods - std::round(periods)) > 0.1;
  }

  CsvInputs inputs_;
  CsvTable table_;
  bool gauge_sensor_;
  std::vector<OptionalColumn> optionals_;
  std::optional<TimeColumn> time_;
  std::optional<EvenRowClock> even_clock_;
  double rate_hz_ = 0;
  std::vector<std::string> notes_;
  std::vector<float> pressure_pa_;
  Sample pending_;
  std::optional<std::int64_t> last_time_ns_;
};

}  // namespace

std::unique_ptr<SampleReader> OpenCsvRecording(LineReader lines, const Profile& profile,
                                               const CsvOptions& options) {
  return std::make_unique<CsvRecording>(std::move(lines), profile, options);
}

}  // namespace strutd
