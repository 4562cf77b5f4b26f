#include "core/formats/columns.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/input_error.h"
#include "core/text/text.h"

namespace strutd {

void Columns::Add(Heading heading, std::string problem) {
  headings_.push_back(std::move(heading));
  problems_.push_back(std::move(problem));
}

std::string Columns::Describe(std::size_t column) const {
  const std::string& text = headings_[column].text;
  if (text.empty()) return std::to_string(column + 1);
  const std::string& unit = headings_[column].unknown_unit;
  return QuotedExcerpt(text) +
         (unit.empty() ? "" : fmt::format(" (in the unknown unit {})", QuotedExcerpt(unit)));
}

std::string Columns::DescribeColumns() const {
  if (std::ranges::all_of(headings_, &std::string::empty, &Heading::text)) {
    return fmt::format("the file has {} {}s and no header", headings_.size(), noun_);
  }
  constexpr std::size_t kMaxListed = 24;
  std::string list = fmt::format("the {}s are ", noun_);
  for (std::size_t column = 0; column < std::min(headings_.size(), kMaxListed); ++column) {
    list += (column > 0 ? ", " : "") + Describe(column);
  }
  return headings_.size() > kMaxListed ? list + ", ... (strutctl inspect lists all)" : list;
}

void Columns::CheckNumeric(std::size_t column) const {
  if (!problems_[column].empty()) Fail(fmt::format("{} {}", Called(column), problems_[column]));
}

void Columns::Fail(std::string_view cause) const { throw InputError(fmt::format("{}: {}", name_, cause)); }

}  // namespace strutd
