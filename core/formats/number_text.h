#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "core/signals/units.h"

// Numbers as loggers and spreadsheets write them: "1234.5", "1.2345E+03", "1,234.5", "1.234,5", "1 234,5",
// "+1'234.5 kPa". Only a form like "1,234" needs `decimal_mark`, which is '.' or ','.
namespace strutd {

/// A number that keeps the nanoseconds of a time since the epoch, which a double would lose.
struct ExactNumber {
  std::int64_t whole = 0;
  double fraction = 0;  ///< With the sign of the number.

  [[nodiscard]] double ToDouble() const { return static_cast<double>(whole) + fraction; }
};

/// Empty unless `cell` is a finite number, followed by nothing or by `unit`.
[[nodiscard]] std::optional<double> ParseNumber(std::string_view cell, char decimal_mark, const Unit* unit);
[[nodiscard]] std::optional<ExactNumber> ParseExactNumber(std::string_view cell, char decimal_mark,
                                                          const Unit* unit);

/// What one cell tells about its column.
struct NumberStyle {
  char decimal_mark = 0;    ///< 0 if the cell does not show it.
  char ambiguous_mark = 0;  ///< The mark of a form like "1,234".
  const Unit* unit = nullptr;
};

/// Empty if `cell` is no number.
[[nodiscard]] std::optional<NumberStyle> StyleOfNumber(std::string_view cell);

/// Whether `cell` is empty or a usual word for no value, such as "NaN" or "#N/A".
[[nodiscard]] bool MeansNoValue(std::string_view cell);

}  // namespace strutd
