#include "core/formats/number_text.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <string>
#include <utility>

#include "core/text/text.h"
#include "core/vector_code.h"

namespace strutd {
namespace {

constexpr std::size_t kMaxNumberBytes = 80;
constexpr std::size_t kNowhere = std::string_view::npos;

char OtherMark(char mark) { return mark == '.' ? ',' : '.'; }

/// Whether `digits` is like "1,234,567", with any one kind of separator.
bool IsGrouped(std::string_view digits, char separator) {
  if (digits.size() % 4 == 0 || digits.size() < 5 || digits.front() == '0') return false;
  for (std::size_t i = 0; i < digits.size(); ++i) {
    if ((digits.size() - i) % 4 == 0 ? digits[i] != separator : !IsAsciiDigit(digits[i])) return false;
  }
  return true;
}

std::string WithAsciiSigns(std::string_view cell) {
  static constexpr std::pair<std::string_view, char> kSigns[] = {
      {"\u00A0", ' '}, {"\u202F", ' '}, {"\u2009", ' '}, {"\u2019", '\''}, {"\u2212", '-'}};
  std::string text(cell);
  if (std::ranges::all_of(text, [](unsigned char c) { return c < 0x80; })) return text;
  for (const auto& [sign, plain] : kSigns) {
    for (std::size_t at = 0; (at = text.find(sign, at)) != kNowhere;) text.replace(at, sign.size(), 1, plain);
  }
  // Full-width digits and marks, U+FF0B to U+FF19, mirror ASCII.
  for (std::size_t at = 0; (at = text.find("\xEF\xBC", at)) != kNowhere && at + 2 < text.size(); ++at) {
    const auto last = static_cast<unsigned char>(text[at + 2]);
    if (last >= 0x8B && last <= 0x99) text.replace(at, 3, 1, static_cast<char>(last - 0x60));
  }
  return text;
}

/// Rewrites `cell` as std::from_chars reads it.
[[gnu::noinline]] std::optional<NumberStyle> Normalise(std::string_view cell, char decimal_mark,
                                                       std::string& plain) {
  if (cell.size() > kMaxNumberBytes) return std::nullopt;
  const std::string ascii = WithAsciiSigns(cell);
  std::string_view rest = ascii;
  if (rest.starts_with('-')) plain += '-';
  if (rest.starts_with('-') || rest.starts_with('+')) rest.remove_prefix(1);
  const std::string_view digits = TrimBlanks(rest.substr(0, rest.find_first_not_of("0123456789.,' ")));
  if (std::ranges::none_of(digits, IsAsciiDigit) || digits.data() != rest.data()) return std::nullopt;
  rest.remove_prefix(digits.size());
  std::string_view exponent;
  if (rest.starts_with('e') || rest.starts_with('E')) {
    exponent = rest.substr(0, rest.find_first_not_of("+-0123456789", 1));
    rest.remove_prefix(exponent.size());
  }
  NumberStyle style;
  if (!rest.empty() && (style.unit = FindUnit(rest)) == nullptr) return std::nullopt;

  std::size_t point = digits.find_last_of(".,");
  if (point != kNowhere) {
    const char mark = digits[point];
    if (!exponent.empty() || !IsGrouped(digits, mark)) {
      style.decimal_mark = mark;
    } else if (digits.find(mark) != point) {
      style.decimal_mark = OtherMark(mark);
      point = kNowhere;
    } else {
      style.ambiguous_mark = mark;
      if (mark != decimal_mark) point = kNowhere;
    }
  }
  const std::string_view whole = digits.substr(0, point);
  const std::string_view fraction = point == kNowhere ? "" : digits.substr(point + 1);
  const std::size_t separator = whole.find_first_of(".,' ");
  if (separator != kNowhere &&
      (!IsGrouped(whole, whole[separator]) || whole[separator] == style.decimal_mark)) {
    return std::nullopt;
  }
  if (!std::ranges::all_of(fraction, IsAsciiDigit)) return std::nullopt;
  std::ranges::copy_if(whole, std::back_inserter(plain), IsAsciiDigit);
  if (!fraction.empty()) plain.append(1, '.').append(fraction);
  plain += exponent;
  return style;
}

template <typename T>
std::optional<T> ReadWhole(std::string_view text) {
  T value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) return std::nullopt;
  return value;
}

/// Up to 15 digits and a power of ten are both exact, so their quotient is what std::from_chars gives,
/// sooner.
std::optional<double> ReadDecimal(std::string_view text) {
  static constexpr std::array<double, 16> kPowers = {1,   1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                     1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  if (text.size() < 2 || text.size() >= kPowers.size()) return ReadWhole<double>(text);
  std::int64_t digits = 0;
  std::size_t point = kNowhere;
  const bool negative = text[0] == '-' && IsAsciiDigit(text[1]);
  for (std::size_t at = negative ? 1 : 0; at < text.size(); ++at) {
    if (IsAsciiDigit(text[at])) {
      digits = 10 * digits + (text[at] - '0');
    } else if (text[at] == '.' && point == kNowhere) {
      point = at;
    } else {
      return ReadWhole<double>(text);
    }
  }
  const double size = static_cast<double>(digits) / kPowers[point == kNowhere ? 0 : text.size() - 1 - point];
  return negative ? -size : size;
}

std::optional<ExactNumber> ReadExact(std::string_view text) {
  const std::size_t point = text.find('.');
  const auto whole = ReadWhole<std::int64_t>(text.substr(0, point));
  if (whole && point == kNowhere) return ExactNumber{*whole, 0};
  if (whole && std::ranges::all_of(text.substr(point + 1), IsAsciiDigit)) {
    const auto fraction = ReadDecimal(text.substr(point));
    if (fraction) return ExactNumber{*whole, text.front() == '-' ? -*fraction : *fraction};
  }
  const auto value = ReadWhole<double>(text);
  if (!value || std::abs(*value) > 9e18) return std::nullopt;
  return ExactNumber{static_cast<std::int64_t>(*value), *value - std::trunc(*value)};
}

/// Tries the common plain form first, since rewriting a cell costs several times as much.
template <typename Read>
auto ParseWith(Read read, std::string_view cell, char decimal_mark, const Unit* unit)
    -> decltype(read(cell)) {
  if (decimal_mark == '.') {
    if (const auto value = read(cell)) return value;
  } else if (cell.size() <= kMaxNumberBytes) {
    std::array<char, kMaxNumberBytes> swapped;
    std::ranges::transform(cell, swapped.begin(),
                           [](char c) { return c == '.' || c == ',' ? OtherMark(c) : c; });
    if (const auto value = read({swapped.data(), cell.size()})) return value;
  }
  std::string plain;
  const auto style = Normalise(cell, decimal_mark, plain);
  if (!style || (style->unit != nullptr && style->unit != unit)) return std::nullopt;
  return read(plain);
}

}  // namespace

STRUTD_HOT std::optional<double> ParseNumber(std::string_view cell, char decimal_mark, const Unit* unit) {
  return ParseWith([](std::string_view text) { return ReadDecimal(text); }, cell, decimal_mark, unit);
}

STRUTD_HOT std::optional<ExactNumber> ParseExactNumber(std::string_view cell, char decimal_mark,
                                                       const Unit* unit) {
  return ParseWith([](std::string_view text) { return ReadExact(text); }, cell, decimal_mark, unit);
}

std::optional<NumberStyle> StyleOfNumber(std::string_view cell) {
  std::string plain;
  const auto style = Normalise(cell, '.', plain);
  return style && ReadWhole<double>(plain) ? style : std::nullopt;
}

bool MeansNoValue(std::string_view cell) {
  static constexpr std::string_view kWords = "|nan|-nan|na|n/a|#n/a|#nv|null|none|-|--|---|";
  return cell.empty() || (cell.size() <= 4 && kWords.find('|' + AsciiLower(cell) + '|') != kNowhere);
}

}  // namespace strutd
