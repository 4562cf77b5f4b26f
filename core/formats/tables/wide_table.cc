#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "core/formats/row_timing.h"
#include "core/formats/tables/tables.h"
#include "core/formats/tables/truck_filter.h"
#include "core/formats/time_column.h"
#include "core/formats/tracks.h"
#include "core/input_error.h"
#include "core/signals/rates.h"
#include "core/text/text.h"

namespace strutd {
namespace {

bool IsEmptyAtFirst(CsvTable& table, std::size_t column) {
  bool empty = true;
  table.Preview(CsvTable::kPreviewRows, [&](const CsvRow& row) { empty = empty && row[column].empty(); });
  return empty;
}

/// "Time", "Time.1", "Time - 1L" and "1L time" are all the heading of one signal's times.
bool NamesOwnTimes(const Heading& heading, const Heading& next) {
  if (!heading.Admits(Dimension::kTime) || NamesTime(next)) return false;
  std::string_view key = heading.key;
  if (!next.key.empty() && key.starts_with(next.key)) {
    key.remove_prefix(next.key.size());
  } else if (!next.key.empty() && key.ends_with(next.key)) {
    key.remove_suffix(next.key.size());
  }
  while (!key.empty() && IsAsciiDigit(key.back())) key.remove_suffix(1);
  return key != "date" && NamesTime({heading.text, std::string(key), heading.unit});
}

/// The columns of times, where signals come in groups that each have their own.
struct OwnTimes {
  std::vector<std::size_t> columns;
  bool follow = false;  ///< Each stands after its signals, and not before them.

  [[nodiscard]] std::size_t Of(std::size_t signal) const {
    const auto after = std::ranges::upper_bound(columns, signal);
    return after == columns.end() || (!follow && after != columns.begin()) ? *std::prev(after) : *after;
  }
};

/// A second clock that all rows share, such as a receiver's, stands after the pressures or beside the first.
OwnTimes FindOwnTimes(const CsvTable& table, const CsvInputs& inputs) {
  std::vector<Heading> headings = table.Headings();
  OwnTimes times;
  times.follow = headings.size() > 2 && NamesOwnTimes(headings.back(), headings[headings.size() - 2]) &&
                 !NamesOwnTimes(headings[0], headings[1]) && inputs.NamesWheel(headings[0]);
  if (times.follow) std::ranges::reverse(headings);
  std::set<std::size_t> groups_with_wheels;
  std::size_t like_the_first = 0;
  std::string first;
  for (std::size_t column = 0; column < headings.size(); ++column) {
    if (column + 1 < headings.size() && NamesOwnTimes(headings[column], headings[column + 1])) {
      if (times.columns.empty()) first = headings[column].text;
      times.columns.push_back(times.follow ? headings.size() - 1 - column : column);
      like_the_first += headings[column].text == first ? 1 : 0;
    } else if (!times.columns.empty() && inputs.NamesWheel(headings[column])) {
      groups_with_wheels.insert(times.columns.size());
    }
  }
  const bool in_pairs = times.columns.size() > 2 && 2 * times.columns.size() + 1 >= headings.size();
  if (groups_with_wheels.size() < 2 && like_the_first < 2 && !in_pairs) return {};
  std::ranges::sort(times.columns);
  return times;
}

/// A column of any heading whose text tells apart the rows that give one wheel two readings at one time.
std::optional<std::size_t> FindUnnamedTruckColumn(CsvTable& table, const CsvInputs& inputs) {
  const auto& headings = table.Headings();
  const auto wheel = static_cast<std::size_t>(
      std::ranges::find_if(headings, [&](const Heading& heading) { return inputs.NamesWheel(heading); }) -
      headings.begin());
  constexpr std::size_t kColumnsSearched = 16;
  for (std::size_t column = 0; inputs.time.column && column < std::min(headings.size(), kColumnsSearched);
       ++column) {
    if (column == inputs.time.column || !table.Problem(column).starts_with("holds text")) continue;
    std::string time;
    std::set<std::string> at_this_time;
    std::set<std::string> all;
    std::size_t clashes = 0;
    bool tells_apart = true;
    table.Preview(CsvTable::kPreviewRows, [&](const CsvRow& row) {
      if (row[wheel].empty()) return;
      if (std::exchange(time, row[*inputs.time.column]) != row[*inputs.time.column]) at_this_time.clear();
      clashes += at_this_time.empty() ? 0 : 1;
      tells_apart = at_this_time.emplace(row[column]).second && tells_apart;
      all.emplace(row[column]);
    });
    // Names recur; a clock's do not.
    if (tells_apart && clashes > all.size()) return column;
  }
  return std::nullopt;
}

std::optional<std::size_t> ChooseTruckColumn(CsvTable& table, const CsvInputs& inputs,
                                             const CsvOptions& options) {
  const auto named = FindTruckColumn(table, options);
  return named || !options.truck_column.empty() ? named : FindUnnamedTruckColumn(table, inputs);
}

class WideTable final : public Channels {
 public:
  WideTable(std::unique_ptr<CsvTable> table, const CsvInputs& inputs, CsvOptions options,
            double default_rate_hz)
      : table_(std::move(table)),
        options_(std::move(options)),
        time_input_(inputs.time),
        rows_(*table_, ChooseTruckColumn(*table_, inputs, options_), options_.truck),
        rate_hz_(default_rate_hz),
        spool_(table_->Lines()) {
    if (!time_input_.requested.empty()) return;
    // LabVIEW heads a column of times even where it writes none, and puts the labels of later headers there.
    if (time_input_.column && !table_->StatedPeriodsS().empty() &&
        IsEmptyAtFirst(*table_, *time_input_.column)) {
      label_column_ = std::exchange(time_input_.column, std::nullopt);
      return;
    }
    own_times_ = FindOwnTimes(*table_, inputs);
  }

  [[nodiscard]] const Columns& All() const override { return *table_; }
  [[nodiscard]] bool ChoosesTruck() const override { return rows_.Column().has_value(); }

  [[nodiscard]] bool IsSignal(std::size_t column) const override {
    return column != time_input_.column && column != label_column_ && column != rows_.Column() &&
           !std::ranges::binary_search(own_times_.columns, column);
  }

  void Select(const Selection& selection) override {
    selection_ = selection;
    last_pressures_.assign(selection.pressures, NAN);
    if (!own_times_.columns.empty()) {
      SpoolByOwnTimes();
    } else if (time_input_.column) {
      time_ = OpenTimes(*time_input_.column, time_input_.unit);
    } else {
      TimeByRate();
    }
  }

  bool Next(TimedRow& timed) override {
    if (merger_) return merger_->Next(timed);
    while (const CsvRow* row = rows_.Next()) {
      if (label_column_ && !(*row)[*label_column_].empty()) continue;
      const auto time_ns = time_      ? time_->Read(*row)
                           : counted_ ? std::optional(counted_->Next(std::nullopt))
                                      : std::nullopt;
      if (!time_ns) {
        table_->Count("rows skipped for having no time", (*row)[time_input_.column.value_or(0)]);
        continue;
      }
      timed.time_ns = *time_ns;
      timed.values.resize(selection_.columns.size());
      for (std::size_t slot = 0; slot < timed.values.size(); ++slot) timed.values[slot] = Read(*row, slot);
      return true;
    }
    return false;
  }

  [[nodiscard]] std::optional<double> CountedRateHz() const override {
    return counted_ ? std::optional(rate_hz_) : std::nullopt;
  }

  [[nodiscard]] bool CanCountRows() const override { return own_times_.columns.empty(); }

  [[nodiscard]] std::string DescribeTimes() const override {
    if (time_) return "the times in " + table_->Called(time_->Index());
    return counted_ ? fmt::format("rows counted at {:g} Hz", rate_hz_) : "the signals' own times";
  }

  [[nodiscard]] bool CaughtUp() const override { return table_->Lines().PassedGathered(); }

  void AddNotes(std::vector<std::string>& notes) const override {
    notes.insert(notes.end(), notes_.begin(), notes_.end());
    for (std::string& note : table_->Notes()) notes.push_back(std::move(note));
  }

 private:
  TimeColumn OpenTimes(std::size_t column, const Unit* unit) {
    TimeColumn times(*table_, column, TimeUnitOfOption(options_.time_unit, unit), options_.date_order,
                     /*shared=*/rows_.Column().has_value() && !options_.truck.empty());
    notes_.insert(notes_.end(), times.Notes().begin(), times.Notes().end());
    return times;
  }

  double Read(const CsvRow& row, std::size_t slot) {
    const std::size_t column = selection_.columns[slot];
    const auto number = table_->Number(row, column);
    const bool is_pressure = slot < selection_.pressures;
    if (!number && !MeansNoValue(row[column])) {
      table_->Count("cells read as missing because they hold no number", row[column]);
    } else if (!number && is_pressure) {
      table_->Count("pressures missing", "");
    }
    if (!is_pressure) return number.value_or(NAN);
    const double before = std::exchange(last_pressures_[slot], number.value_or(NAN));
    // A number that lost digits when the logger stopped is at most a tenth of its true value.
    if (table_->Lines().LineIsUnterminated() && column == row.Width() - 1 &&
        last_pressures_[slot] < before / 5) {
      table_->Count("cells read as missing because the file ends within them", row[column]);
      return NAN;
    }
    return last_pressures_[slot];
  }

  /// Signals at different rates drift apart without bound, so the whole file is read first.
  void SpoolByOwnTimes() {
    struct Group {
      TimeColumn times;
      std::vector<std::size_t> slots;
    };
    std::map<std::size_t, Group> groups;
    for (std::size_t slot = 0; slot < selection_.columns.size(); ++slot) {
      const std::size_t column = own_times_.Of(selection_.columns[slot]);
      if (!groups.contains(column)) {
        // A signal that was never logged has no times either.
        if (IsEmptyAtFirst(*table_, column)) continue;
        groups.emplace(column, Group{OpenTimes(column, nullptr), {}});
      }
      groups.at(column).slots.push_back(slot);
    }
    while (const CsvRow* row = rows_.Next()) {
      for (auto& [column, group] : groups) {
        if (const auto time_ns = group.times.Read(*row)) {
          for (const std::size_t slot : group.slots) spool_.Add(slot, *time_ns, Read(*row, slot));
        } else if (!MeansNoValue((*row)[column])) {
          table_->Count("readings skipped for having no time", (*row)[column]);
        }
      }
    }
    merger_.emplace(selection_.columns.size());
    for (std::size_t slot = 0; slot < selection_.columns.size(); ++slot)
      merger_->Add(spool_.Open(slot), {slot});
  }

  void TimeByRate() {
    const std::vector<double>& periods_s = table_->StatedPeriodsS();
    if (options_.rate_hz) {
      rate_hz_ = *options_.rate_hz;
    } else if (!periods_s.empty()) {
      const auto [shortest_s, longest_s] = std::ranges::minmax(periods_s);
      if (longest_s > 1.001 * shortest_s) {
        table_->Fail(
            fmt::format("the header gives periods from {:g} to {:g} s, so a row is not one instant; export "
                        "it with times, or at one rate",
                        shortest_s, longest_s));
      }
      // Six decimals of a period leave the fourth digit of a rate in doubt.
      rate_hz_ = RoundRateHz(1 / shortest_s, 1e-3);
    } else {
      if (time_input_.requested.empty()) RefuseUnnamedTimes();
      notes_.push_back(
          fmt::format("{}: there is no time column, so rows were read at the profile's {} Hz; if that is "
                      "wrong, pass --input-rate HZ",
                      table_->Name(), rate_hz_));
    }
    if (!(rate_hz_ >= kSlowestFeedHz && rate_hz_ <= kMaxSampleRateHz)) {
      if (options_.rate_hz)
        throw InputError(
            fmt::format("--input-rate: must be from {} to {}", kSlowestFeedHz, kMaxSampleRateHz));
      table_->Fail(fmt::format(
          "the header gives {:.4g} rows a second, and {} to {} are needed; export it at such a rate",
          rate_hz_, kSlowestFeedHz, kMaxSampleRateHz));
    }
    counted_.emplace(RowSpacing{.rate_hz = rate_hz_});
  }

  /// Assuming the profile's rate would be a silent error if the first column holds times under another name.
  void RefuseUnnamedTimes() {
    const auto pressures = std::span(selection_.columns).first(selection_.pressures);
    if (std::ranges::find(pressures, 0) != pressures.end()) return;
    std::vector<double> values;
    table_->Preview(CsvTable::kPreviewRows, [&](const CsvRow& row) {
      if (const auto value = table_->Number(row, 0)) values.push_back(*value);
    });
    const bool rises =
        values.size() > 2 && std::ranges::adjacent_find(values, std::greater_equal()) == values.end();
    if (!rises || values[1] - values[0] == 1) return;
    table_->Fail(fmt::format("{} rises like a time; pass --column time=1 if it is one, or --input-rate HZ",
                             table_->Called(0)));
  }

  std::unique_ptr<CsvTable> table_;
  CsvOptions options_;
  CsvInput time_input_;
  TruckFilter rows_;
  double rate_hz_;
  std::optional<std::size_t> label_column_;
  OwnTimes own_times_;
  Selection selection_;
  std::vector<double> last_pressures_;
  std::vector<std::string> notes_;

  // One of these times the rows.
  std::optional<TimeColumn> time_;
  std::optional<EvenRowClock> counted_;
  TrackSpool spool_;
  std::optional<TrackMerger> merger_;
};

}  // namespace

std::unique_ptr<Channels> OpenWideTable(std::unique_ptr<CsvTable> table, const CsvInputs& inputs,
                                        const CsvOptions& options, double default_rate_hz) {
  return std::make_unique<WideTable>(std::move(table), inputs, options, default_rate_hz);
}

}  // namespace strutd
