#include "client/cli/common/comma_list.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "core/input_error.h"
#include "core/text/text.h"

namespace strutd::cli {

std::vector<std::string> SplitAtCommas(std::string_view list) {
  std::vector<std::string> items;
  for (std::size_t start = 0, end = 0; start <= list.size(); start = end + 1) {
    end = std::min(list.find(',', start), list.size());
    items.emplace_back(TrimBlanks(list.substr(start, end - start)));
  }
  return items;
}

std::vector<double> ParseNumberList(std::string_view option, std::string_view list, double min, double max) {
  std::vector<double> numbers;
  for (const std::string& item : SplitAtCommas(list)) {
    double number = 0;
    const auto [end, error] = std::from_chars(item.data(), item.data() + item.size(), number);
    if (error != std::errc() || end != item.data() + item.size() || !(number >= min && number <= max)) {
      throw InputError(fmt::format(
          "{}: {} is not a number from {} to {}; commas separate values, and decimals follow a point", option,
          QuotedExcerpt(item), min, max));
    }
    numbers.push_back(number);
  }
  return numbers;
}

}  // namespace strutd::cli
