#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// Writing tables for people and for spreadsheets.
namespace strutd {

/// Appends `value` with 0 to 9 decimals, in any locale. It is never "-0.0"; it may be "nan", "inf" or "-inf".
void AppendFixed(double value, int decimals, std::string& out);

/// Appends seconds with six decimals, exactly even for a time since the epoch.
void AppendSeconds(std::int64_t time_ns, std::string& out);

/// `text` as one CSV cell that a spreadsheet shows as text: quoted if need be, and with an apostrophe before
/// what would start a formula. Not for numbers, since it would turn -1 into text.
[[nodiscard]] std::string CsvTextCell(std::string_view text);

/// Aligned columns for a terminal. Control characters in cells are escaped.
class TextTable {
 public:
  enum class Align { kLeft, kRight };
  struct Column {
    std::string title;
    Align align = Align::kLeft;
  };

  explicit TextTable(const std::vector<Column>& columns);

  /// Cells that a short row lacks stay empty.
  void AddRow(std::vector<std::string> cells);

  /// The titles and the rows, each ending in a newline.
  [[nodiscard]] std::string ToString() const;

 private:
  std::vector<Align> alignments_;
  std::vector<std::vector<std::string>> rows_;
};

}  // namespace strutd
