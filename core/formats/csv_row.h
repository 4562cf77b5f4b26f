#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "core/text/line_reader.h"

namespace strutd {

/// The cells of one CSV record, trimmed and without their quotes. A delimiter of ' ' means any run of spaces.
/// Cells are valid until this row or its LineReader reads again.
class CsvRow {
 public:
  static constexpr std::size_t kMaxCells = 16384;

  /// Consumes the next record. False at the end.
  bool Read(LineReader& lines, char delimiter);
  /// Looks at the record that starts `index` lines ahead, and moves `index` past it.
  bool Peek(LineReader& lines, char delimiter, std::size_t& index);

  /// Splits one line, which must outlive the cells.
  void Assign(std::string_view line, char delimiter) { Split(line, delimiter); }

  /// Without the empty cells at the end, so 0 for a blank row.
  [[nodiscard]] std::size_t Width() const { return cells_.size(); }
  /// Empty past the width.
  [[nodiscard]] std::string_view operator[](std::size_t column) const {
    return column < cells_.size() ? cells_[column] : std::string_view();
  }
  [[nodiscard]] const std::vector<std::string_view>& Cells() const { return cells_; }

 private:
  std::size_t SplitRecord(std::string_view line, LineReader& lines, std::size_t next_index, char delimiter);
  bool Split(std::string_view text, char delimiter);
  bool TakeQuoted(std::string_view& text, std::string_view& cell);

  std::vector<std::string_view> cells_;
  std::string joined_lines_;
  std::string unquoted_;
};

}  // namespace strutd
