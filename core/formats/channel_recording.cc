#include "core/formats/channel_recording.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <deque>
#include <exception>
#include <utility>

#include "core/formats/pressure_units.h"
#include "core/formats/row_timing.h"
#include "core/input_error.h"
#include "core/signals/rates.h"
#include "core/signals/signal_table.h"

namespace strutd {
namespace {

/// The first rows of a file, which show its rate and its level of pressure, and then the others.
class Opening {
 public:
  Opening(Channels& channels, std::size_t pressures) : channels_(channels), pressures_(pressures) {}

  /// Reads until `count` rows hold a pressure. A live source is awaited only for rows that span
  /// `live_span_s`.
  void Extend(std::size_t count, double live_span_s) {
    constexpr std::size_t kMostRows = 32768;
    try {
      while (!ended_ && with_pressure_ < count && rows.size() < kMostRows) {
        if (channels_.CaughtUp() && with_pressure_ > 1 &&
            1e-9 * static_cast<double>(rows.back().time_ns - rows.front().time_ns) >= live_span_s)
          return;
        TimedRow row;
        ended_ = !channels_.Next(row);
        if (ended_) return;
        with_pressure_ += WheelsIn(row) != 0 ? 1 : 0;
        rows.push_back(std::move(row));
      }
    } catch (const InputError&) {
      // The rows before a bad line are still good.
      if (rows.empty()) throw;
      failure_ = std::current_exception();
      ended_ = true;
    }
  }

  bool Next(TimedRow& row) {
    if (rows.empty()) {
      if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
      return !ended_ && channels_.Next(row);
    }
    row = std::move(rows.front());
    rows.pop_front();
    return true;
  }

  [[nodiscard]] std::vector<double> Readings(std::size_t slot) const {
    std::vector<double> readings;
    readings.reserve(rows.size());
    for (const TimedRow& row : rows) readings.push_back(row.values[slot]);
    return readings;
  }

  /// The shortest period of any sensor; 0 if none has one.
  [[nodiscard]] double ShortestPeriodNs() const {
    double shortest_ns = 0;
    for (std::size_t slot = 0; slot < pressures_; ++slot) {
      std::vector<float> steps_ns;
      std::int64_t last_ns = INT64_MAX;
      for (const TimedRow& row : rows) {
        if (std::isnan(row.values[slot])) continue;
        if (row.time_ns > last_ns) steps_ns.push_back(static_cast<float>(row.time_ns - last_ns));
        last_ns = row.time_ns;
      }
      const double period_ns = FindPeriodNs(steps_ns);
      if (period_ns > 0 && (shortest_ns == 0 || period_ns < shortest_ns)) shortest_ns = period_ns;
    }
    return shortest_ns;
  }

  /// One for each sample: without the rows that only complete a sample, and those that were logged twice.
  [[nodiscard]] std::vector<std::int64_t> Stamps() const {
    const double same_sample_ns = 0.8 * ShortestPeriodNs();
    std::vector<std::int64_t> stamps_ns;
    std::vector<std::int64_t> distinct_ns;
    const TimedRow* first = nullptr;
    std::uint64_t in_sample = 0;
    for (const TimedRow& row : rows) {
      const std::uint64_t wheels = WheelsIn(row);
      const bool completes = first != nullptr && (wheels & in_sample) == 0 &&
                             std::abs(static_cast<double>(row.time_ns - first->time_ns)) <= same_sample_ns;
      if (wheels == 0 || completes) {
        in_sample |= wheels;
        continue;
      }
      stamps_ns.push_back(row.time_ns);
      if (first == nullptr || !Repeats(row, *first)) distinct_ns.push_back(row.time_ns);
      first = &row;
      in_sample = wheels;
    }
    // Under a coarse clock a parked truck repeats rows too, and those are samples.
    std::size_t shared = 0;
    for (std::size_t row = 1; row < distinct_ns.size(); ++row)
      shared += distinct_ns[row] == distinct_ns[row - 1] ? 1 : 0;
    const bool long_runs = stamps_ns.size() > 4 * distinct_ns.size();
    return 20 * shared > distinct_ns.size() || long_runs ? stamps_ns : distinct_ns;
  }

  std::deque<TimedRow> rows;

 private:
  [[nodiscard]] std::uint64_t WheelsIn(const TimedRow& row) const {
    std::uint64_t wheels = 0;
    for (std::size_t slot = 0; slot < pressures_; ++slot)
      wheels |= std::isnan(row.values[slot]) ? 0 : std::uint64_t{1} << slot;
    return wheels;
  }

  [[nodiscard]] bool Repeats(const TimedRow& row, const TimedRow& other) const {
    const auto same = [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); };
    return row.time_ns == other.time_ns &&
           std::ranges::equal(std::span(row.values).first(pressures_),
                              std::span(other.values).first(pressures_), same);
  }

  Channels& channels_;
  std::size_t pressures_;
  std::size_t with_pressure_ = 0;
  bool ended_ = false;
  std::exception_ptr failure_;
};

/// From a value in a row to one in a Sample.
struct Scaling {
  double scale = 1;
  double offset = 0;

  [[nodiscard]] double operator()(double value) const {
    constexpr double kLargestFloat = std::numeric_limits<float>::max();
    return std::clamp(value * scale + offset, -kLargestFloat, kLargestFloat);
  }
};

class ChannelRecording final : public SampleReader {
 public:
  ChannelRecording(std::unique_ptr<Channels> channels, CsvInputs& inputs, const Profile& profile,
                   const CsvOptions& options)
      : channels_(std::move(channels)),
        columns_(channels_->All()),
        opening_(*channels_, Select(inputs)),
        pressure_pa_(profile.WheelCount(), kMissing) {
    opening_.Extend(CsvTable::kPreviewRows, 0);
    SettleWheels(inputs, profile, options);
    std::erase_if(optionals_, [&](const OptionalSlot& optional) {
      return LeavesOut(optional, inputs.Of(optional.signal->signal));
    });
    rate_hz_ = channels_->CountedRateHz().value_or(0);
    if (rate_hz_ == 0) MeasureRate(profile);
    if (rate_hz_ < kMinSampleRateHz) {
      Note(
          fmt::format("at {:g} Hz the loads are quasi-static: they give payload and cycles, but cannot warn "
                      "of a rollover in time",
                      rate_hz_));
    }
  }

  bool Next(Sample& sample) override {
    while (opening_.Next(row_)) {
      if (!TakeRow()) continue;
      sample = std::exchange(pending_, {});
      sample.pressure_pa = pressure_pa_;
      last_time_ns_ = sample.time_ns;
      return true;
    }
    return false;
  }

  [[nodiscard]] double SampleRateHz() const override { return rate_hz_; }

  [[nodiscard]] std::vector<std::string> Notes() const override {
    std::vector<std::string> notes = notes_;
    channels_->AddNotes(notes);
    return notes;
  }

 private:
  struct WheelSlot {
    std::size_t wheel;
    Scaling to_pa;
  };
  struct OptionalSlot {
    const SignalRow* signal;
    std::size_t slot;
    Scaling to_sample;
  };

  void Note(const std::string& text) { notes_.push_back(columns_.Name() + ": " + text); }

  void LeaveOut(CsvInput& input, const std::string& reason) {
    Note(fmt::format("{} was left out, since it {}", columns_.Called(input.column.value_or(0)), reason));
    input.column.reset();
  }

  /// Returns how many wheels have a column.
  std::size_t Select(CsvInputs& inputs) {
    inputs.LocateSignals(*channels_);
    Selection selection;
    for (std::size_t wheel = 0; wheel < inputs.wheels.size(); ++wheel) {
      const auto column = inputs.wheels[wheel].column;
      if (!column) continue;
      columns_.CheckNumeric(*column);
      selection.columns.push_back(*column);
      wheels_.push_back({wheel, {}});
    }
    selection.pressures = wheels_.size();
    for (const SignalRow& signal : kSignalTable) SelectOptional(signal, inputs.Of(signal.signal), selection);
    channels_->Select(selection);
    return selection.pressures;
  }

  void SelectOptional(const SignalRow& signal, CsvInput& input, Selection& selection) {
    if (!input.doubt.empty()) Note(input.name + " was left out, since " + input.doubt);
    if (!input.column) return;
    const std::size_t column = *input.column;
    if (input.unit == nullptr && input.dimension == Dimension::kAngle) input.unit = FindUnit("deg");
    if (input.unit == nullptr && input.dimension != Dimension::kNone) {
      const std::string reason =
          fmt::format("names no unit; give it as in --column '{}={} [{}]'", input.name, column + 1,
                      signal.signal == Signal::kSpeed ? "km/h" : signal.unit);
      if (!input.requested.empty()) columns_.Fail(fmt::format("{} {}", columns_.Called(column), reason));
      return LeaveOut(input, reason);
    }
    if (input.incidental && !columns_.Problem(column).empty())
      return LeaveOut(input, columns_.Problem(column));
    columns_.CheckNumeric(column);
    Scaling scaling;
    if (input.unit != nullptr)
      scaling = {input.unit->scale / FindUnit(signal.unit)->scale, input.unit->offset};
    optionals_.push_back({&signal, selection.columns.size(), scaling});
    selection.columns.push_back(column);
  }

  /// Leaves out an incidental column whose values are mostly out of range.
  bool LeavesOut(const OptionalSlot& optional, CsvInput& input) {
    if (!input.incidental) return false;
    int lead = 0;
    for (const double reading : opening_.Readings(optional.slot)) {
      const double value = optional.to_sample(reading);
      if (!std::isnan(value)) lead += value < optional.signal->min || value > optional.signal->max ? 1 : -1;
    }
    if (lead > 0) LeaveOut(input, fmt::format("holds values that {} cannot have", input.name));
    return lead > 0;
  }

  void SettleWheels(CsvInputs& inputs, const Profile& profile, const CsvOptions& options) {
    std::vector<std::vector<double>> readings(inputs.wheels.size());
    for (std::size_t slot = 0; slot < wheels_.size(); ++slot)
      readings[wheels_[slot].wheel] = opening_.Readings(slot);
    const auto notes = SettleWheelUnits(columns_, profile, options, std::move(readings), inputs.wheels);
    notes_.insert(notes_.begin(), notes.begin(), notes.end());
    for (WheelSlot& slot : wheels_) {
      const CsvInput& input = inputs.wheels[slot.wheel];
      const Unit unit = input.span.value_or(*input.unit);
      slot.to_pa = {unit.scale, unit.offset};
      if (unit.datum == PressureDatum::kAbsolute && profile.sensor.gauge) slot.to_pa.offset -= kAtmospherePa;
      if (unit.datum == PressureDatum::kGauge && !profile.sensor.gauge) slot.to_pa.offset += kAtmospherePa;
    }
  }

  void MeasureRate(const Profile& profile) {
    std::vector<std::int64_t> stamps_ns = opening_.Stamps();
    RowSpacing spacing = MeasureSpacing(stamps_ns, profile.sample_rate_hz);
    if (spacing.rate_hz == 0 || spacing.stamp_step_ns != 0) {
      // A clock in whole seconds needs several of them.
      constexpr double kCoarseSpanS = 4;
      opening_.Extend(8 * CsvTable::kPreviewRows, kCoarseSpanS);
      stamps_ns = opening_.Stamps();
      spacing = MeasureSpacing(stamps_ns, profile.sample_rate_hz);
    }
    const std::string subject = channels_->DescribeTimes();
    if (spacing.backwards) columns_.Fail(subject + " run backwards; sort the rows with the oldest first");
    if (stamps_ns.size() < 2) spacing.rate_hz = profile.sample_rate_hz;
    if (spacing.rate_hz == 0) {
      columns_.Fail(subject + " are too coarse to give the sample rate; export finer ones" +
                    (channels_->CanCountRows() ? ", or pass --input-rate HZ" : ""));
    }
    rate_hz_ = std::clamp(spacing.rate_hz, kSlowestFeedHz, kMaxSampleRateHz);
    if (std::abs(rate_hz_ / spacing.rate_hz - 1) > 0.02) {
      columns_.Fail(fmt::format(
          "{} give {:.4g} rows a second, and {} to {} are needed; export it at such a rate{}", subject,
          spacing.rate_hz, kSlowestFeedHz, kMaxSampleRateHz,
          channels_->CanCountRows() ? ", or only if the times are in another unit, pass --time-unit" : ""));
    }
    if (spacing.stamp_step_ns == 0) return;
    even_clock_.emplace(spacing);
    Note(fmt::format("rows share {} or come in bursts, so they were spread evenly at {:.5g} Hz", subject,
                     rate_hz_));
  }

  /// Whether the row completes a sample.
  bool TakeRow() {
    bool has_pressure = false;
    for (std::size_t slot = 0; slot < wheels_.size(); ++slot) {
      pressure_pa_[wheels_[slot].wheel] = static_cast<float>(wheels_[slot].to_pa(row_.values[slot]));
      has_pressure = has_pressure || !std::isnan(row_.values[slot]);
    }
    bool has_other = false;
    for (const OptionalSlot& optional : optionals_) {
      if (std::isnan(row_.values[optional.slot])) continue;
      optional.signal->access.set(pending_, optional.to_sample(row_.values[optional.slot]));
      has_other = true;
    }
    if (!has_pressure && has_other && !channels_->CountedRateHz() && LiesBetweenSamples(row_.time_ns))
      return false;
    pending_.time_ns = even_clock_ ? even_clock_->Next(row_.time_ns) : row_.time_ns;
    return true;
  }

  /// Loggers give slower channels rows of their own. Their values go with the next sample.
  [[nodiscard]] bool LiesBetweenSamples(std::int64_t stamp_ns) const {
    if (!last_time_ns_) return true;
    const double periods = 1e-9 * static_cast<double>(stamp_ns - *last_time_ns_) * rate_hz_;
    return periods < 0.9 || std::abs(periods - std::round(periods)) > 0.1;
  }

  std::unique_ptr<Channels> channels_;
  const Columns& columns_;
  std::vector<std::string> notes_;
  std::vector<WheelSlot> wheels_;  ///< By slot.
  std::vector<OptionalSlot> optionals_;
  Opening opening_;
  std::optional<EvenRowClock> even_clock_;
  double rate_hz_ = 0;
  TimedRow row_;
  std::vector<float> pressure_pa_;
  Sample pending_;
  std::optional<std::int64_t> last_time_ns_;
};

}  // namespace

std::unique_ptr<SampleReader> OpenChannelRecording(std::unique_ptr<Channels> channels, CsvInputs& inputs,
                                                   const Profile& profile, const CsvOptions& options) {
  return std::make_unique<ChannelRecording>(std::move(channels), inputs, profile, options);
}

}  // namespace strutd
