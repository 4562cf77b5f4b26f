#include "core/survey/html.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/text/text.h"
#include "core/text/text_output.h"

namespace strutd::survey::html {
namespace {

constexpr std::string_view kDash = "&ndash;";

std::string Row(const std::vector<std::string>& cells, std::size_t text_columns, std::string_view tag) {
  std::string row = "<tr>";
  for (std::size_t i = 0; i < cells.size(); ++i) {
    row += fmt::format("<{0}{1}>{2}</{0}>", tag, i < text_columns ? R"( class="text")" : "", cells[i]);
  }
  return row + "</tr>\n";
}

/// A step of 1, 2 or 5 times a power of ten, of which four or fewer reach `top`.
double GridStep(double top) {
  const double power = std::pow(10, std::floor(std::log10(std::max(top, 4.0) / 4)));
  for (const double factor : {1, 2, 5}) {
    if (4 * factor * power >= top) return factor * power;
  }
  return 10 * power;
}

}  // namespace

std::string Escaped(std::string_view text) {
  std::string escaped;
  for (const char c : Printable(text)) {
    const bool is_markup = std::string_view("<>&\"'").find(c) != std::string_view::npos;
    escaped += is_markup ? fmt::format("&#{};", static_cast<int>(c)) : std::string(1, c);
  }
  return escaped;
}

std::string PercentEncoded(std::string_view text) {
  std::string encoded;
  for (const unsigned char c : text) {
    const bool is_plain = IsAsciiDigit(c) || c == '-' || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z');
    encoded += is_plain ? std::string(1, c) : fmt::format("%{:02X}", c);
  }
  return encoded;
}

std::string Number(double value, int decimals) {
  if (!std::isfinite(value)) return std::string(kDash);
  std::string text;
  AppendFixed(value, decimals, text);
  const std::size_t first_digit = text.starts_with('-') ? 1 : 0;
  for (std::size_t at = std::min(text.find('.'), text.size()); at > first_digit + 3;)
    text.insert(at -= 3, ",");
  return text;
}

std::string Minutes(double seconds) {
  if (!std::isfinite(seconds)) return std::string(kDash);
  const double whole_s = std::round(seconds);
  return fmt::format("{:.0f}:{:02.0f}", std::floor(whole_s / 60), std::fmod(whole_s, 60));
}

std::string Toned(std::string_view tone, std::string_view content) {
  return tone.empty() ? std::string(content) : fmt::format(R"(<b data-tone="{}">{}</b>)", tone, content);
}

std::string Table(const std::vector<std::string>& headings, std::size_t text_columns,
                  const std::vector<std::vector<std::string>>& rows, const std::vector<std::string>& foot) {
  std::string table = R"(<div class="sheet" tabindex="0"><table><thead>)" +
                      Row(headings, text_columns, "th") + "</thead><tbody>";
  for (const std::vector<std::string>& row : rows) table += Row(row, text_columns, "td");
  table += "</tbody>";
  if (!foot.empty()) table += "<tfoot>" + Row(foot, text_columns, "td") + "</tfoot>";
  return table + "</table></div>\n";
}

std::string BarChart(std::string_view title, const std::vector<Bar>& bars) {
  // In pixels from the top; across, all is in percent.
  constexpr double kTop = 10;
  constexpr double kBase = 150;
  double most = 0;
  for (const Bar& bar : bars) most = std::fmax(most, bar.value);
  const double step = GridStep(most);
  const int lines = std::clamp(std::ceil(most / step), 1.0, 4.0);
  const auto y_of = [&](double value) {
    return kBase - (kBase - kTop) * std::fmax(value, 0) / (lines * step);
  };

  std::string svg = fmt::format(R"(<div class="chart"><svg role="img" aria-label="{}" height="172">)", title);
  for (int line = 0; line <= lines; ++line) {
    svg += fmt::format(
        R"(<line x2="100%" y1="{0:.0f}" y2="{0:.0f}"/><text class="y" x="-6" y="{0:.0f}">{1}</text>)",
        y_of(line * step), Number(line * step));
  }
  const double width = 100.0 / bars.size();
  for (std::size_t i = 0; i < bars.size(); ++i) {
    const Bar& bar = bars[i];
    // So that one overload in a thousand loads still shows.
    const double y = bar.value > 0 ? std::min(y_of(bar.value), kBase - 2) : kBase;
    svg += fmt::format(
        R"(<rect x="{:.2f}%" y="{:.1f}" width="{:.2f}%" height="{:.1f}" rx="2" data-tone="{}"><title>{}</title></rect>)",
        (i + 0.07) * width, y, 0.86 * width, kBase - y, bar.tone.empty() ? "normal" : bar.tone, bar.tip);
    if (!bar.label.empty())
      svg += fmt::format(R"(<text x="{:.2f}%" y="167">{}</text>)", i * width, bar.label);
  }
  return svg + "</svg></div>\n";
}

}  // namespace strutd::survey::html
