#include "core/text/text_output.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/text/text.h"

namespace strutd {
namespace {

/// Appends magnitude / 10^decimals. Several times quicker than formatting a double.
void AppendScaled(std::uint64_t magnitude, bool negative, int decimals, std::string& out) {
  std::array<char, 24> digits;
  std::size_t first = digits.size();
  const bool has_sign = negative && magnitude != 0;
  for (int place = 0; place <= decimals || magnitude != 0; ++place, magnitude /= 10) {
    if (place == decimals && decimals > 0) digits[--first] = '.';
    digits[--first] = static_cast<char>('0' + magnitude % 10);
  }
  if (has_sign) digits[--first] = '-';
  out.append(&digits[first], digits.size() - first);
}

}  // namespace

void AppendFixed(double value, int decimals, std::string& out) {
  static constexpr std::array<double, 10> kScales = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};
  const double scaled = std::abs(value) * kScales.at(decimals);
  if (scaled < 1e15) {
    AppendScaled(std::llrint(scaled), value < 0, decimals, out);
  } else {
    out += std::isnan(value) ? "nan" : fmt::format("{:.{}f}", value, decimals);
  }
}

void AppendSeconds(std::int64_t time_ns, std::string& out) {
  const auto bits = static_cast<std::uint64_t>(time_ns);
  AppendScaled(((time_ns < 0 ? 0 - bits : bits) + 500) / 1000, time_ns < 0, 6, out);
}

std::string CsvTextCell(std::string_view text) {
  const std::size_t first = text.find_first_not_of(' ');
  const bool formula = first != std::string_view::npos &&
                       std::string_view{"=+-@\t\r\n"}.find(text[first]) != std::string_view::npos;
  // Semicolons and tabs separate cells in some locales.
  const bool quoted = text.find_first_of(",;\t\"\r\n") != std::string_view::npos;
  std::string cell = quoted ? "\"" : "";
  if (formula) cell += '\'';
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  if (quoted) cell += '"';
  return cell;
}

TextTable::TextTable(const std::vector<Column>& columns) {
  std::vector<std::string> titles;
  for (const Column& column : columns) {
    alignments_.push_back(column.align);
    titles.push_back(column.title);
  }
  AddRow(std::move(titles));
}

void TextTable::AddRow(std::vector<std::string> cells) {
  cells.resize(alignments_.size());
  for (std::string& cell : cells) cell = Printable(cell);
  rows_.push_back(std::move(cells));
}

std::string TextTable::ToString() const {
  std::vector<std::size_t> widths(alignments_.size());
  for (const auto& row : rows_) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], CharacterCount(row[i]));
  }
  std::string text;
  for (const auto& row : rows_) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string padding(widths[i] - CharacterCount(row[i]), ' ');
      text += alignments_[i] == Align::kRight ? padding + row[i] : row[i] + padding;
      text += "  ";
    }
    while (text.ends_with(' ')) text.pop_back();
    text += '\n';
  }
  return text;
}

}  // namespace strutd
