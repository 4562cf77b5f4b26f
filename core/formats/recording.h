#pragma once

#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "core/model/profile.h"
#include "core/signals/sample_reader.h"
#include "core/text/clock_text.h"
#include "core/text/line_reader.h"

namespace strutd {

/// What a table does not say for itself. Messages name the strutctl option that sets each.
struct CsvOptions {
  /// Pairs of an input ("1L", "time", "speed", "temperature", "lateral") and its column: a heading, or a
  /// number from 1. A unit may follow in brackets, and "none" leaves the input out.
  std::vector<std::pair<std::string, std::string>> columns;
  std::string pressure_unit;      ///< For columns that name none; if all do, in place of theirs.
  std::string time_unit;          ///< In place of the time column's own.
  std::optional<double> rate_hz;  ///< Times the rows in place of a time column.
  char decimal_mark = 0;          ///< '.' or ','; 0 tells it from the numbers.
  DateOrder date_order = DateOrder::kUnknown;
  bool check_plausibility = true;
  /// For sensors logged as a current or voltage: "4-20mA=0-25MPa", or for one wheel "2L:0.5-4.5V=0-400bar".
  std::vector<std::string> spans{};
  std::string truck{};         ///< Whose rows or tags to read from a fleet's export.
  std::string truck_column{};  ///< A heading, a number from 1 or "none"; empty to find it.
};

/// Reads any format of docs/files.md but XLSX, whichever the content is. `profile` must outlive the reader.
/// Throws InputError.
[[nodiscard]] std::unique_ptr<SampleReader> OpenRecording(LineReader lines, const Profile& profile,
                                                          const CsvOptions& options = {});

}  // namespace strutd
