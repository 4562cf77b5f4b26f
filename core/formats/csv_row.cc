#include "core/formats/csv_row.h"

#include <algorithm>

#include "core/text/text.h"
#include "core/vector_code.h"

namespace strutd {

bool CsvRow::Read(LineReader& lines, char delimiter) {
  std::string_view line;
  if (!lines.Next(line)) return false;
  for (std::size_t more = SplitRecord(line, lines, 0, delimiter); more > 0; --more) lines.Next(line);
  return true;
}

bool CsvRow::Peek(LineReader& lines, char delimiter, std::size_t& index) {
  const auto line = lines.Peek(index);
  if (!line) return false;
  index += 1 + SplitRecord(*line, lines, index + 1, delimiter);
  return true;
}

/// Returns how many further lines the record takes: a quoted cell may hold line breaks.
std::size_t CsvRow::SplitRecord(std::string_view line, LineReader& lines, std::size_t next_index,
                                char delimiter) {
  if (Split(line, delimiter)) return 0;
  constexpr std::size_t kMaxBreaksInRecord = 64;
  const std::size_t first_length = line.size();
  joined_lines_ = line;
  for (std::size_t more = 0; more < kMaxBreaksInRecord; ++more) {
    const auto next = lines.Peek(next_index + more);
    if (!next || joined_lines_.size() + next->size() > LineReader::kMaxLineBytes) break;
    joined_lines_.append(1, '\n').append(*next);
    if (next->find('"') != std::string_view::npos && Split(joined_lines_, delimiter)) return more + 1;
  }
  // The quote was a stray one, and must not swallow the rows after it.
  Split(std::string_view{joined_lines_}.substr(0, first_length), delimiter);
  return 0;
}

/// False if a quote stays open; it then counts as an ordinary character.
STRUTD_HOT bool CsvRow::Split(std::string_view text, char delimiter) {
  cells_.clear();
  unquoted_.clear();
  unquoted_.reserve(text.size());  // Cells point into it.
  bool closed = true;
  while (!text.empty() && cells_.size() < kMaxCells) {
    while (!text.empty() && text.front() == ' ') text.remove_prefix(1);
    std::string_view cell;
    bool quoted = false;
    if (closed && !text.empty() && text.front() == '"') closed = quoted = TakeQuoted(text, cell);
    const std::size_t length = std::ranges::find(text, delimiter) - text.begin();
    if (!quoted) {
      cell = text.substr(0, length);
    } else if (delimiter != ' ' && !TrimBlanks(text.substr(0, length)).empty()) {
      // Text after the closing quote belongs to the cell, as in a spreadsheet.
      unquoted_ += text.substr(0, length);
      cell = {cell.data(), cell.size() + length};
    }
    // Most cells are numbers, and need no call.
    if (!cell.empty() && !(IsAsciiDigit(cell.front()) && IsAsciiDigit(cell.back()))) cell = TrimBlanks(cell);
    cells_.emplace_back(cell.data(), cell.size());
    text.remove_prefix(std::min(length + 1, text.size()));
  }
  while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
  return closed;
}

bool CsvRow::TakeQuoted(std::string_view& text, std::string_view& cell) {
  const std::size_t start = unquoted_.size();
  for (std::size_t at = 1; at < text.size(); ++at) {
    if (text[at] == '"' && (++at == text.size() || text[at] != '"')) {
      cell = std::string_view{unquoted_}.substr(start);
      text.remove_prefix(at);
      return true;
    }
    unquoted_ += text[at];
  }
  return false;
}

}  // namespace strutd
