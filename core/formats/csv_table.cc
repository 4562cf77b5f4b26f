#include "core/formats/csv_table.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>
#include <utility>

#include "core/formats/table_titles.h"
#include "core/text/clock_text.h"
#include "core/text/text.h"

namespace strutd {
namespace {

/// On a tie the earlier wins: commas also stand in numbers, and spaces in headings.
constexpr std::array<char, 5> kDelimiters = {'\t', ';', ',', '|', ' '};

bool IsValue(std::string_view cell) {
  return ParseNumber(cell, '.', nullptr) || StyleOfNumber(cell) || ParseClock(cell, DateOrder::kDayFirst) ||
         ParseClock(cell, DateOrder::kMonthFirst);
}

bool IsComment(const CsvRow& row) { return row[0].starts_with("# ") || row[0].starts_with("//"); }

bool HoldsValue(const CsvRow& row) {
  // Most rows have a plain number, which is far quicker to recognise than the other values.
  const auto is_plain = [](std::string_view cell) {
    return !cell.empty() && IsAsciiDigit(cell.front()) &&
           std::ranges::all_of(cell, [](char c) { return IsAsciiDigit(c) || c == '.' || c == ','; }) &&
           std::ranges::count_if(cell, std::not_fn(IsAsciiDigit)) <= 1;
  };
  return !IsComment(row) &&
         (std::ranges::any_of(row.Cells(), is_plain) || std::ranges::any_of(row.Cells(), IsValue));
}

/// What the first rows of one column show.
struct ColumnEvidence {
  void Add(std::string_view cell) {
    if (MeansNoValue(cell)) return;
    const auto style = StyleOfNumber(cell);
    if (!style) {
      if (text.empty()) text = cell;
      return;
    }
    ++numbers;
    point_lead += static_cast<int>(style->decimal_mark == '.') - static_cast<int>(style->decimal_mark == ',');
    if (style->ambiguous_mark == ',') ambiguous_comma = cell;
    if (unit == nullptr) unit = style->unit;
  }

  int numbers = 0;
  int point_lead = 0;  ///< Cells with a decimal point, less those with a decimal comma.
  std::string ambiguous_comma;
  std::string text;
  const Unit* unit = nullptr;
};

}  // namespace

CsvTable::CsvTable(LineReader lines, std::function<bool(const Heading&)> wanted, char decimal_mark)
    : Columns(lines.Name(), "column"), lines_(std::move(lines)), wanted_(std::move(wanted)) {
  std::optional<std::size_t> header = FindHeader();
  if (!header) header = GuessLayout();
  if (header) ReadHeader(*header);
  problems_.resize(headings_.size());
  decimal_marks_.resize(headings_.size());
  ReadRowsBelowHeader();
  ReadUnitsRow();
  ReadRowsBelowHeader();
  CheckWidth();
  LearnStyles(decimal_mark);
}

std::size_t CsvTable::Score(const CsvRow& row) const {
  std::set<std::string> keys;
  for (const std::string_view cell : row.Cells()) {
    if (cell.empty() || IsValue(cell)) continue;
    if (const Heading heading = ParseHeading(cell); wanted_(heading)) keys.insert(heading.key);
  }
  // LabVIEW's header must outscore the row above it, which says "Time" for each channel.
  return keys.size() + (row[0] == "X_Value" ? 1 : 0);
}

std::optional<std::size_t> CsvTable::FindHeader() {
  std::optional<std::size_t> header;
  constexpr std::size_t kMaxCellsSearched = 50'000;
  for (const char delimiter : kDelimiters) {
    std::size_t cells = 0;
    for (std::size_t next = 0, index = 0;
         index <= kMaxLinesAboveHeader && cells < kMaxCellsSearched && row_.Peek(lines_, delimiter, next);
         index = next) {
      cells += row_.Width();
      const std::size_t score = Score(row_);
      // One known word does not make a header of a title, or of a detail like "Time,06:10".
      const bool weak = score == 1 && (row_.Width() == 1 || delimiter == ' ' || HoldsValue(row_));
      // Split at its spaces, a header that has a delimiter only falls into more words.
      const bool resplit = delimiter == ' ' && header == index && header_score_ > 1;
      if (score <= header_score_ || weak || resplit) continue;
      header_score_ = score;
      delimiter_ = delimiter;
      header = index;
    }
  }
  return header;
}

/// For a file with no known heading: takes the delimiter that leaves the largest share of numbers, and as the
/// header the last full-width row above them that is not a units row.
std::optional<std::size_t> CsvTable::GuessLayout() {
  constexpr std::size_t kLines = 100;
  double best_share = 0;
  std::size_t width = 0;
  for (const char delimiter : kDelimiters) {
    std::size_t values = 0;
    std::size_t cells = 0;
    std::size_t last_width = 0;
    for (std::size_t index = 0; index < kLines && row_.Peek(lines_, delimiter, index);) {
      const std::size_t row_values = std::ranges::count_if(row_.Cells(), IsValue);
      values += row_values;
      cells += row_.Width();
      if (row_values > 0) last_width = row_.Width();
    }
    if (values == 0 || static_cast<double>(values) / static_cast<double>(cells) <= best_share) continue;
    best_share = static_cast<double>(values) / static_cast<double>(cells);
    delimiter_ = delimiter;
    width = last_width;
  }
  if (width == 0) {
    Fail(lines_.Peek(0) ? "found neither a table of numbers nor a CAN log" : "the file is empty");
  }
  headings_.resize(width);
  std::optional<std::size_t> header;
  for (std::size_t next = 0, index = 0; index < kLines && row_.Peek(lines_, delimiter_, next); index = next) {
    if (row_.Width() < width) continue;
    if (HoldsValue(row_)) break;
    if (!header || std::ranges::none_of(row_.Cells(), FindUnit)) header = index;
  }
  return header;
}

void CsvTable::ReadHeader(std::size_t line_index) {
  std::vector<std::string> titles;
  for (std::string_view line; lines_.LineNumber() < line_index && lines_.Next(line);) {
    TakePeriods(line);
    titles.emplace_back(line);
  }
  row_.Read(lines_, delimiter_);
  headings_.clear();
  for (const std::string_view cell : row_.Cells()) headings_.push_back(ParseHeading(cell));
  // In "# time 1L 1R" the mark is no column.
  if (delimiter_ == ' ' && row_[0] == "#") headings_.erase(headings_.begin());
  ApplyTitleUnits(titles, delimiter_, headings_);
  is_vbo_ = AreVboTitles(titles);
}

bool CsvTable::TakePeriods(std::string_view line) {
  const std::vector<double> stated_s = PeriodsStatedIn(line, delimiter_);
  periods_s_.insert(periods_s_.end(), stated_s.begin(), stated_s.end());
  return !stated_s.empty();
}

void CsvTable::ReadRowsBelowHeader() {
  for (std::string_view line; const auto next = lines_.Peek(0); lines_.Next(line)) {
    const std::string_view text = TrimBlanks(*next);
    const bool is_blank = text.find_first_not_of(delimiter_) == std::string_view::npos;
    // A row of empty cells is a missing sample where rows are counted.
    if (is_blank ? !text.empty() : text != "[data]" && !TakePeriods(text)) return;
  }
}

void CsvTable::ReadUnitsRow() {
  constexpr std::size_t kMaxRowsBelowHeader = 8;
  for (std::size_t index = 0; index < kMaxRowsBelowHeader && row_.Peek(lines_, delimiter_, index);) {
    const auto units = std::ranges::count_if(row_.Cells(), FindUnit);
    if (units <= std::ranges::count_if(row_.Cells(), IsValue)) {
      if (HoldsValue(row_)) return;
      continue;
    }
    for (std::size_t column = 0; column < headings_.size(); ++column) {
      const Unit* unit = FindUnit(row_[column]);
      const Unit*& known = headings_[column].unit;
      if (unit != nullptr && known != nullptr && unit != known) {
        problems_[column] = fmt::format("is in {} by the units row; correct one of the two", unit->symbol);
      }
      if (known == nullptr) known = unit;
    }
    for (std::string_view line; index > 0; --index) lines_.Next(line);
    return;
  }
}

void CsvTable::CheckWidth() {
  std::size_t rows = 0;
  std::size_t misfits = 0;
  std::size_t width = 0;
  for (std::size_t index = 0; rows < kPreviewRows && row_.Peek(lines_, delimiter_, index);) {
    if (!HoldsValue(row_)) continue;
    ++rows;
    // Between spaces no cell can be empty, so a short row means that a heading has a space in it.
    if (delimiter_ == ' ' ? row_.Width() == headings_.size() : row_.Width() <= headings_.size()) continue;
    ++misfits;
    width = row_.Width();
  }
  if (rows == 0) Fail("there are no rows of numbers below the header");
  if (2 * misfits <= rows) return;
  Fail(fmt::format(
      "the header has {} columns but rows have {}; give every column one heading{}", headings_.size(), width,
      delimiter_ == ',' ? ", or if the numbers have commas, save with semicolons or quotes" : ""));
}

void CsvTable::LearnStyles(char decimal_mark) {
  std::vector<ColumnEvidence> columns(headings_.size());
  Preview(kPreviewRows, [&columns](const CsvRow& row) {
    for (std::size_t column = 0; column < row.Width(); ++column) columns[column].Add(row[column]);
  });
  int file_point_lead = 0;
  for (const ColumnEvidence& evidence : columns) file_point_lead += evidence.point_lead;
  for (std::size_t column = 0; column < columns.size(); ++column) {
    const ColumnEvidence& evidence = columns[column];
    std::string& problem = problems_[column];
    if (headings_[column].unit == nullptr) headings_[column].unit = evidence.unit;
    const int point_lead = evidence.point_lead != 0 ? evidence.point_lead : file_point_lead;
    const bool open = decimal_mark == 0 && point_lead == 0 && !evidence.ambiguous_comma.empty();
    decimal_marks_[column] = decimal_mark != 0 ? decimal_mark : point_lead < 0 || open ? ',' : '.';
    // Semicolons separate cells where the comma is the decimal mark.
    if (open && delimiter_ != ';') {
      problem = fmt::format(
          "holds {}, whose comma may mark decimals or thousands; pass --decimal comma or --decimal point",
          QuotedExcerpt(evidence.ambiguous_comma));
    } else if (evidence.numbers == 0 && !evidence.text.empty()) {
      problem = fmt::format("holds text such as {}, not numbers", QuotedExcerpt(evidence.text));
    } else if (evidence.unit != nullptr && evidence.unit != headings_[column].unit) {
      problem = fmt::format("has cells in {}; correct one of the two units", evidence.unit->symbol);
    }
  }
}

std::string CsvTable::Describe(std::size_t column) const { return Columns::Describe(column); }
std::string CsvTable::DescribeColumns() const { return Columns::DescribeColumns(); }
void CsvTable::CheckNumeric(std::size_t column) const { Columns::CheckNumeric(column); }
void CsvTable::Fail(std::string_view cause) const { Columns::Fail(cause); }

void CsvTable::Preview(std::size_t limit, const std::function<void(const CsvRow&)>& visit) {
  for (std::size_t index = 0; limit > 0 && row_.Peek(lines_, delimiter_, index);) {
    if (row_.Width() > headings_.size() || !HoldsValue(row_)) continue;
    visit(row_);
    --limit;
  }
}

const CsvRow* CsvTable::Next() {
  while (row_.Read(lines_, delimiter_)) {
    // Where rows have no times, leaving out a row of "NaN" would shift all later ones.
    const bool all_missing =
        row_.Width() == headings_.size() && std::ranges::all_of(row_.Cells(), MeansNoValue);
    if (!all_missing && !HoldsValue(row_)) {
      SkipTextRow();
    } else if (row_.Width() > headings_.size()) {
      Count("rows skipped for having more cells than the header", row_.Cells().back());
    } else {
      return &row_;
    }
  }
  return nullptr;
}

/// Joined files repeat their header. If it differs, the columns no longer mean what they did.
void CsvTable::SkipTextRow() {
  if (row_.Width() == 0) return;
  const bool is_header = header_score_ > 1 && Score(row_) >= header_score_ - 1;
  for (std::size_t column = 0; column < headings_.size(); ++column) {
    const Heading& heading = headings_[column];
    Heading other = heading;
    if (is_header) {
      other = ParseHeading(row_[column]);
    } else {
      other.unit = FindUnit(row_[column]);
    }
    if (wanted_(heading) &&
        (other.key != heading.key || (other.unit != nullptr && other.unit != heading.unit))) {
      lines_.Fail(fmt::format("column {} changes to {} here; split the file at this line", Describe(column),
                              QuotedExcerpt(row_[column])));
    }
  }
  if (!is_header) Count("rows skipped for holding no number", row_[0]);
}

void CsvTable::Count(std::string_view flaw, std::string_view example) {
  auto known = std::ranges::find(flaws_, flaw, &Flaw::what);
  if (known == flaws_.end()) {
    const std::string shown = example.empty() ? "" : ": " + QuotedExcerpt(example);
    known = flaws_.insert(known, {std::string(flaw), fmt::format("line {}{}", lines_.LineNumber(), shown)});
  }
  ++known->count;
}

std::vector<std::string> CsvTable::Notes() const {
  std::vector<std::string> notes;
  notes.reserve(flaws_.size());
  for (const Flaw& flaw : flaws_) {
    notes.push_back(fmt::format("{}: {}: {}, first on {}", lines_.Name(), flaw.what, flaw.count, flaw.first));
  }
  return notes;
}

}  // namespace strutd
