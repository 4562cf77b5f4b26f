#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/formats/columns.h"
#include "core/formats/csv_row.h"
#include "core/formats/number_text.h"
#include "core/text/line_reader.h"

namespace strutd {

/// A table of numbers in a CSV file as a logger or spreadsheet saved it. It finds the delimiter, the header
/// below any title rows, a units row and each column's decimal mark. Every failure is an InputError.
class CsvTable : public Columns {
 public:
  static constexpr std::size_t kMaxLinesAboveHeader = 500;
  /// Enough to tell a file's style, rate and pressure level.
  static constexpr std::size_t kPreviewRows = 1024;

  /// The header is the row with the most cells that `wanted` accepts. `decimal_mark` may be 0.
  CsvTable(LineReader lines, std::function<bool(const Heading&)> wanted, char decimal_mark);

  /// The sample periods that the lines around the header state.
  [[nodiscard]] const std::vector<double>& StatedPeriodsS() const { return periods_s_; }
  /// Whether it is a Racelogic VBO file.
  [[nodiscard]] bool IsVbo() const { return is_vbo_; }
  [[nodiscard]] char DecimalMark(std::size_t column) const { return decimal_marks_[column]; }

  /// Visits up to `limit` rows without consuming them.
  void Preview(std::size_t limit, const std::function<void(const CsvRow&)>& visit);

  /// The next row that holds a number, or null at the end. Other rows are skipped and counted.
  const CsvRow* Next();

  [[nodiscard]] std::optional<double> Number(const CsvRow& row, std::size_t column) const {
    return ParseNumber(row[column], decimal_marks_[column], headings_[column].unit);
  }
  [[nodiscard]] std::optional<ExactNumber> Exact(const CsvRow& row, std::size_t column) const {
    return ParseExactNumber(row[column], decimal_marks_[column], headings_[column].unit);
  }

  /// Counts a flaw of the row that Next() gave last. `example` is shown for the first of its kind.
  void Count(std::string_view flaw, std::string_view example);
  /// One for each kind of flaw.
  [[nodiscard]] std::vector<std::string> Notes() const;

  [[nodiscard]] const LineReader& Lines() const { return lines_; }

  // As in Columns. Programs built against release 0.1 link to these.
  [[nodiscard]] std::string Describe(std::size_t column) const;
  [[nodiscard]] std::string DescribeColumns() const;
  void CheckNumeric(std::size_t column) const;
  [[noreturn]] void Fail(std::string_view cause) const;

 private:
  struct Flaw {
    std::string what;
    std::string first;
    std::size_t count = 0;
  };

  [[nodiscard]] std::size_t Score(const CsvRow& row) const;
  std::optional<std::size_t> FindHeader();
  std::optional<std::size_t> GuessLayout();
  void ReadHeader(std::size_t line_index);
  void ReadUnitsRow();
  void ReadRowsBelowHeader();
  bool TakePeriods(std::string_view line);
  void CheckWidth();
  void LearnStyles(char decimal_mark);
  void SkipTextRow();

  LineReader lines_;
  std::function<bool(const Heading&)> wanted_;
  char delimiter_ = ',';
  std::size_t header_score_ = 0;
  std::vector<char> decimal_marks_;
  std::vector<double> periods_s_;
  bool is_vbo_ = false;
  CsvRow row_;
  std::vector<Flaw> flaws_;
};

}  // namespace strutd
