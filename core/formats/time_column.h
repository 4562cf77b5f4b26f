#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/formats/csv_table.h"
#include "core/text/clock_text.h"

namespace strutd {

/// Whether a heading names a time, or a date that goes with one.
[[nodiscard]] bool NamesTime(const Heading& heading);

/// The column that holds a table's times, if it has one.
[[nodiscard]] std::optional<std::size_t> FindTimeColumn(CsvTable& table);

/// The unit that --time-unit names, or `otherwise` if `option` is empty. Throws InputError.
[[nodiscard]] const Unit* TimeUnitOfOption(const std::string& option, const Unit* otherwise);

/// The unit in which `time` would be a date of this century, counted from 1970; null if there is none.
[[nodiscard]] const Unit* UnitOfEpochTime(double time);

/// Counts on past midnight, or past the hour, for a clock without a date.
class ClockUnwrapper {
 public:
  /// Readings must come in order.
  [[nodiscard]] std::int64_t Unwrap(const ClockReading& reading);

 private:
  std::int64_t wraps_ns_ = 0;
  std::int64_t last_clock_ns_ = 0;
};

/// Reads times written as numbers or as a clock, whose date may have a column of its own.
class TimeColumn {
 public:
  /// `unit` is null to take the heading's, or else the one that gives a usable rate. `table` must outlive
  /// this. `shared` says that the rows of several tags or trucks may have one time. Throws InputError.
  TimeColumn(CsvTable& table, std::size_t column, const Unit* unit, DateOrder order, bool shared);
  TimeColumn(CsvTable& table, std::size_t column, const Unit* unit, DateOrder order);

  /// Nanoseconds, since the Unix epoch if the file has dates. Rows must come in order, since a clock without
  /// a date wraps.
  [[nodiscard]] std::optional<std::int64_t> Read(const CsvRow& row);

  [[nodiscard]] std::size_t Index() const { return column_; }
  /// What had to be assumed.
  [[nodiscard]] const std::vector<std::string>& Notes() const { return notes_; }

 private:
  void LearnDates(bool has_own_date);
  void InferUnit(bool shared);
  [[nodiscard]] std::optional<std::int64_t> ReadPackedClock(const CsvRow& row);
  [[nodiscard]] std::optional<std::int64_t> ReadClock(const CsvRow& row);

  CsvTable* table_;
  std::size_t column_;
  std::optional<std::size_t> date_column_;
  const Unit* unit_ = nullptr;  ///< Null for a clock.
  bool packed_ = false;         ///< The clock is written HHMMSS.SS.
  DateOrder order_;
  ClockUnwrapper midnights_;
  std::vector<std::string> notes_;
};

}  // namespace strutd
