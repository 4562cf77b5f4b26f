#pragma once

#include <string>
#include <string_view>
#include <vector>

// The parts of a report. Arguments are markup, unless they are called text.
namespace strutd::survey::html {

/// Safe between tags and in a quoted attribute.
[[nodiscard]] std::string Escaped(std::string_view text);
/// Safe as a value in an address.
[[nodiscard]] std::string PercentEncoded(std::string_view text);

/// With its thousands apart; a dash if it is not finite.
[[nodiscard]] std::string Number(double value, int decimals = 0);
/// As 12:34.
[[nodiscard]] std::string Minutes(double seconds);

/// `tone` is "caution", "warning", "doubt" or "old"; with an empty one this is `content` alone.
[[nodiscard]] std::string Toned(std::string_view tone, std::string_view content);

/// The first `text_columns` are aligned to the left, and the rest to the right. `foot` may be empty.
[[nodiscard]] std::string Table(const std::vector<std::string>& headings, std::size_t text_columns,
                                const std::vector<std::vector<std::string>>& rows,
                                const std::vector<std::string>& foot = {});

struct Bar {
  double value = 0;
  std::string label;  ///< At its left edge; may be empty.
  std::string tip;
  std::string_view tone;
};

/// It takes the width that it is given, while its lettering keeps its size.
[[nodiscard]] std::string BarChart(std::string_view title, const std::vector<Bar>& bars);

}  // namespace strutd::survey::html
