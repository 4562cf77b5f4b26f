#include "core/formats/time_column.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/input_error.h"
#include "core/model/profile.h"
#include "core/signals/rates.h"
#include "core/text/text.h"

namespace strutd {
namespace {

constexpr std::int64_t kHourNs = 3'600'000'000'000;
/// Leaves room to subtract one time from another.
constexpr double kMaxTimeNs = 4.5e18;
constexpr std::int64_t kUnixEpochInSpreadsheetDays = 25569;

std::optional<ClockReading> ParseClockEitherWay(std::string_view text) {
  const auto reading = ParseClock(text, DateOrder::kDayFirst);
  return reading ? reading : ParseClock(text, DateOrder::kMonthFirst);
}

/// How the first rows of a column are written.
struct TimeCensus {
  TimeCensus(CsvTable& table, std::size_t column) {
    table.Preview(CsvTable::kPreviewRows / 16, [&](const CsvRow& row) {
      if (table.Exact(row, column)) {
        ++numbers;
      } else if (const auto reading = ParseClockEitherWay(row[column])) {
        clocks += reading->time_ns ? 1 : 0;
        dates += reading->date_ns ? 1 : 0;
      }
    });
  }

  int numbers = 0;
  int clocks = 0;
  int dates = 0;
};

/// The mean rise of a numeric column from row to row, leaving out its rare large jumps; 0 if it never rises.
double TypicalRise(CsvTable& table, std::size_t column, bool shared, double& first) {
  std::vector<double> rises;
  std::optional<ExactNumber> last;
  table.Preview(8 * CsvTable::kPreviewRows, [&](const CsvRow& row) {
    const auto value = table.Exact(row, column);
    if (!value) return;
    if (last) {
      rises.push_back(std::abs(value->ToDouble() - last->ToDouble()));
    } else {
      first = value->ToDouble();
    }
    last = value;
  });
  const auto rows = static_cast<double>(rises.size());
  std::erase(rises, 0.0);
  if (rises.empty()) return 0;
  std::ranges::sort(rises);
  return rises[(rises.size() - 1) / 2] * (shared ? 1 : static_cast<double>(rises.size()) / rows);
}

bool IsPackedClock(std::int64_t whole) {
  return whole >= 0 && whole < 240'000 && whole / 100 % 100 < 60 && whole % 100 < 60;
}

/// HHMMSS.SS looks like seconds, but for its heading, its leading zero, or its leap from 59 to the next
/// hundred.
bool HoldsPackedClock(CsvTable& table, std::size_t column) {
  const bool stated = table.IsVbo() || table.Headings()[column].key.find("hhmmss") != std::string::npos;
  bool possible = true;
  bool shown = false;
  std::int64_t last = 0;
  table.Preview(8 * CsvTable::kPreviewRows, [&](const CsvRow& row) {
    const auto value = possible ? table.Exact(row, column) : std::nullopt;
    if (!value) return;
    possible = IsPackedClock(value->whole);
    const bool padded =
        row[column].starts_with('0') && row[column].find_first_of(".,") == 6 && value->whole >= 100;
    const bool leaps = last >= 100 && last % 100 == 59 && value->whole % 100 == 0 &&
                       (value->whole - last == 41 || value->whole - last == 4041);
    shown = shown || padded || leaps;
    last = value->whole;
  });
  return stated || (possible && shown);
}

}  // namespace

bool NamesTime(const Heading& heading) {
  static constexpr std::string_view kKeys =
      " time t times timestamp timestamps ts datetime dateandtime date clock utc timeutc utctime timestamputc"
      " datetimeutc localtime timelocal gpstime epoch epochtime timeepoch unix unixtime unixtimestamp "
      "timeunix"
      " elapsed elapsedtime timeelapsed reltime relativetime abstime absolutetime sampletime logtime "
      "timeofday"
      " timestampepoch timehhmmss hhmmss timehhmmssss utchhmmss xvalue zeit zeitstempel uhrzeit datum tiempo "
      "hora fecha "
      "temps heure tempo время 时间 ";
  if (!heading.Admits(Dimension::kTime)) return false;
  const Unit* bare_unit = FindUnit(heading.text);
  return heading.KeyIn(kKeys) || (bare_unit != nullptr && bare_unit->dimension == Dimension::kTime &&
                                  bare_unit->scale <= 1 && heading.text.size() > 2);
}

std::optional<std::size_t> FindTimeColumn(CsvTable& table) {
  std::optional<std::size_t> best;
  int best_rank = 0;
  constexpr std::size_t kMaxUnnamedSearched = 8;
  constexpr std::size_t kMaxNamedSearched = 8;
  std::size_t named_count = 0;
  for (std::size_t column = 0; column < table.Headings().size(); ++column) {
    const Heading& heading = table.Headings()[column];
    const bool named = NamesTime(heading) && ++named_count <= kMaxNamedSearched;
    if (!named && column >= kMaxUnnamedSearched) continue;
    const TimeCensus census(table, column);
    if (census.dates > 0 && census.clocks == 0) continue;
    // Numbers with a unit need no guess, and usually have the finest steps. A clock is one by any name.
    int rank = named ? 1 : 0;
    if (census.clocks > 0) rank = named ? 4 : 2;
    if (census.numbers > 0 && named) rank = heading.unit != nullptr ? 5 : 3;
    if (rank > best_rank) {
      best_rank = rank;
      best = column;
    }
  }
  return best;
}

const Unit* TimeUnitOfOption(const std::string& option, const Unit* otherwise) {
  if (option.empty()) return otherwise;
  const Unit* unit = FindUnit(option);
  if (unit != nullptr && unit->dimension == Dimension::kTime) return unit;
  throw InputError(fmt::format("--time-unit: {} is none of s, ms, us, ns", QuotedExcerpt(option)));
}

const Unit* UnitOfEpochTime(double time) {
  for (const std::string_view symbol : {"s", "ms", "us", "ns"}) {
    const Unit* unit = FindUnit(symbol);
    if (time * unit->scale > 1e9 && time * unit->scale < 4e9) return unit;
  }
  return nullptr;
}

std::int64_t ClockUnwrapper::Unwrap(const ClockReading& reading) {
  const std::int64_t clock_ns = reading.time_ns.value_or(0);
  const std::int64_t wrap_ns = reading.has_hours ? 24 * kHourNs : kHourNs;
  if (last_clock_ns_ - clock_ns > wrap_ns / 2 && static_cast<double>(wraps_ns_) < kMaxTimeNs / 2)
    wraps_ns_ += wrap_ns;
  last_clock_ns_ = clock_ns;
  return wraps_ns_ + clock_ns;
}

TimeColumn::TimeColumn(CsvTable& table, std::size_t column, const Unit* unit, DateOrder order, bool shared)
    : table_(&table), column_(column), order_(order) {
  const TimeCensus census(table, column);
  if (census.clocks > census.numbers) {
    LearnDates(census.dates > 0);
    return;
  }
  if (census.numbers == 0) {
    std::string example;
    table.Preview(1, [&](const CsvRow& row) { example = row[column]; });
    table.Fail(fmt::format(
        "column {} holds {}, which is no time that can be read; {}", table.Describe(column),
        QuotedExcerpt(example),
        shared ? "export times such as 2026-06-15T06:10:57.010" : "pass --input-rate HZ to do without it"));
  }
  table.CheckNumeric(column);
  const Heading& heading = table.Headings()[column];
  unit_ = unit != nullptr ? unit : heading.unit != nullptr ? heading.unit : FindUnit(heading.text);
  if (unit_ != nullptr && unit_->dimension == Dimension::kTime && !table.IsVbo()) return;
  packed_ = HoldsPackedClock(table, column);
  if (!packed_) InferUnit(shared);
}

TimeColumn::TimeColumn(CsvTable& table, std::size_t column, const Unit* unit, DateOrder order)
    : TimeColumn(table, column, unit, order, /*shared=*/false) {}

void TimeColumn::LearnDates(bool has_own_date) {
  const auto& headings = table_->Headings();
  for (std::size_t column = column_ > 0 ? column_ - 1 : 0;
       !has_own_date && !date_column_ && column < std::min(headings.size(), column_ + 2); ++column) {
    if (column != column_ && TimeCensus(*table_, column).dates > 0) date_column_ = column;
  }
  for (std::size_t column = 0; !has_own_date && !date_column_ && column < headings.size(); ++column) {
    if (headings[column].key == "date" && column != column_) date_column_ = column;
  }
  if (order_ != DateOrder::kUnknown) return;
  std::string open_date;
  bool twelve_hour = false;
  table_->Preview(CsvTable::kPreviewRows, [&](const CsvRow& row) {
    const std::string_view text = row[date_column_.value_or(column_)];
    const auto day_first = ParseClock(text, DateOrder::kDayFirst);
    const auto month_first = ParseClock(text, DateOrder::kMonthFirst);
    if (day_first.has_value() != month_first.has_value()) {
      order_ = day_first ? DateOrder::kDayFirst : DateOrder::kMonthFirst;
    }
    if (day_first && day_first->needs_date_order && open_date.empty()) open_date = text;
    if (const auto clock = ParseClockEitherWay(row[column_])) twelve_hour = clock->twelve_hour;
  });
  if (order_ != DateOrder::kUnknown) return;
  order_ = twelve_hour ? DateOrder::kMonthFirst : DateOrder::kDayFirst;
  if (open_date.empty()) return;
  // The order changes no load, so it is no reason to stop.
  notes_.push_back(fmt::format("{}: {} was read with the {} first; if that is wrong, pass --date-order {}",
                               table_->Lines().Name(), QuotedExcerpt(open_date),
                               twelve_hour ? "month" : "day", twelve_hour ? "dmy" : "mdy"));
}

void TimeColumn::InferUnit(bool shared) {
  double first = 0;
  const double rise = TypicalRise(*table_, column_, shared, first);
  constexpr double kLongestStepS = 60;
  unit_ = UnitOfEpochTime(first);
  if (unit_ != nullptr && rise * unit_->scale <= kLongestStepS) return;
  unit_ = FindUnit("s");
  if (rise == 0) return;
  if (rise == 1) {
    table_->Fail(
        fmt::format("column {} names no unit and counts in steps of 1; pass --time-unit s if those are "
                    "seconds, --time-unit ms if they are milliseconds{}",
                    table_->Describe(column_), shared ? "" : ", or --input-rate HZ if they number the rows"));
  }
  // The rates that can warn span a factor of 200 and units differ by 1000, so at most one unit gives such a
  // rate.
  for (const double slowest_hz : {kMinSampleRateHz, kSlowestFeedHz}) {
    for (const std::string_view symbol : {"s", "ms", "us", "ns", "days"}) {
      const double rate_hz = 1 / (rise * FindUnit(symbol)->scale);
      if (rate_hz < slowest_hz / 1.2 || rate_hz > 1.2 * kMaxSampleRateHz) continue;
      if (symbol == "s") return;
      unit_ = FindUnit(symbol);
      notes_.push_back(
          fmt::format("{}: column {} names no unit and was read in {}, which gives {:.4g} rows a second; if "
                      "that is wrong, pass --time-unit",
                      table_->Name(), table_->Describe(column_), symbol, rate_hz));
      return;
    }
  }
}

std::optional<std::int64_t> TimeColumn::ReadPackedClock(const CsvRow& row) {
  const auto number = table_->Exact(row, column_);
  if (!number || !IsPackedClock(number->whole)) return std::nullopt;
  const std::int64_t seconds =
      number->whole / 10'000 * 3600 + number->whole / 100 % 100 * 60 + number->whole % 100;
  return midnights_.Unwrap(
      {.date_ns = std::nullopt, .time_ns = seconds * 1'000'000'000 + std::llrint(number->fraction * 1e9)});
}

std::optional<std::int64_t> TimeColumn::Read(const CsvRow& row) {
  if (packed_) return ReadPackedClock(row);
  if (unit_ == nullptr) return ReadClock(row);
  auto number = table_->Exact(row, column_);
  if (!number) return std::nullopt;
  if (unit_->symbol == "days" && number->whole > kUnixEpochInSpreadsheetDays) {
    number->whole -= kUnixEpochInSpreadsheetDays;
  }
  const double unit_ns = std::rint(unit_->scale * 1e9);
  if (std::abs(number->ToDouble()) * unit_ns > kMaxTimeNs) return std::nullopt;
  return number->whole * static_cast<std::int64_t>(unit_ns) + std::llrint(number->fraction * unit_ns);
}

std::optional<std::int64_t> TimeColumn::ReadClock(const CsvRow& row) {
  auto reading = ParseClock(row[column_], order_);
  if (!reading) return std::nullopt;
  if (date_column_) {
    const auto date = ParseClock(row[*date_column_], order_);
    if (!date || !date->date_ns) return std::nullopt;
    reading->date_ns = date->date_ns;
  }
  // A spreadsheet writes midnight as the bare date.
  const std::int64_t clock_ns = reading->time_ns.value_or(0);
  if (reading->date_ns) {
    const std::int64_t time_ns = *reading->date_ns + clock_ns;
    return std::abs(static_cast<double>(time_ns)) > kMaxTimeNs ? std::nullopt : std::optional(time_ns);
  }
  return midnights_.Unwrap(*reading);
}

}  // namespace strutd
