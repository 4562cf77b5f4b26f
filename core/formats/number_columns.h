#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "core/text/line_reader.h"

namespace strutd {

class CsvTable;

/// Reads chosen numeric columns of a CSV file, as tolerantly as a recording and in constant memory.
/// Columns are asked for by name and unit, such as "time_s", "main_force_n", "1L_kPa" or "ltr". A heading may
/// use another spelling or unit ("Main force [kN]"); values come in the unit that was asked for.
class NumberColumns {
 public:
  /// Throws InputError if the file has none of `names`.
  NumberColumns(LineReader lines, const std::vector<std::string>& names);
  NumberColumns(NumberColumns&&) noexcept;
  ~NumberColumns();

  /// Whether the file has `names[index]`.
  [[nodiscard]] bool Has(std::size_t index) const;
  /// Throws InputError, listing the file's headings, if it lacks `names[index]`.
  void Require(std::size_t index) const;

  /// One value for each name: NaN for an empty cell or an absent column. False at the end. Throws InputError.
  bool Next(std::vector<double>& values);

 private:
  struct Column;
  std::unique_ptr<CsvTable> table_;
  std::vector<Column> columns_;
};

}  // namespace strutd
