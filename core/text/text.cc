#include "core/text/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace strutd {
namespace {

bool IsContinuationByte(char c) { return (static_cast<unsigned char>(c) & 0xC0U) == 0x80U; }

}  // namespace

std::string_view TrimBlanks(std::string_view text) {
  const auto is_graphic = [](char c) { return c > ' ' && c <= '~'; };
  if (text.empty() || (is_graphic(text.front()) && is_graphic(text.back()))) return text;
  static constexpr std::array<std::string_view, 7> kBlanks = {" ",      "\t",     "\u00A0", "\u2009",
                                                              "\u202F", "\u200B", "\uFEFF"};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : kBlanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

std::string AsciiLower(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

bool IsUtf8(std::string_view text) {
  for (std::size_t i = 0; i < text.size();) {
    const auto lead = static_cast<unsigned char>(text[i++]);
    if (lead < 0x80) continue;
    if (lead < 0xC2 || lead > 0xF4) return false;
    const int following = lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3;
    char32_t code_point = lead & (0x3FU >> following);
    for (int n = 0; n < following; ++n, ++i) {
      if (i == text.size() || !IsContinuationByte(text[i])) return false;
      code_point = code_point << 6U | (static_cast<unsigned char>(text[i]) & 0x3FU);
    }
    const bool overlong = (following == 2 && code_point < 0x800) || (following == 3 && code_point < 0x10000);
    if (overlong || code_point > 0x10FFFF || (code_point >= 0xD800 && code_point <= 0xDFFF)) return false;
  }
  return true;
}

void AppendUtf8(char32_t code_point, std::string& text) {
  if (code_point < 0x80) {
    text += static_cast<char>(code_point);
    return;
  }
  const int following = code_point < 0x800 ? 1 : code_point < 0x10000 ? 2 : 3;
  text += static_cast<char>((0xFF80U >> following) | (code_point >> (6 * following)));
  for (int n = following - 1; n >= 0; --n)
    text += static_cast<char>(0x80U | ((code_point >> (6 * n)) & 0x3FU));
}

std::string Cp1252ToUtf8(std::string_view text) {
  // Bytes 0x80-0x9F. All others equal their code point.
  static constexpr std::u32string_view kWindowsRange =
      U"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  static_assert(kWindowsRange.size() == 32);
  std::string utf8;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    AppendUtf8(byte >= 0x80 && byte < 0xA0 ? kWindowsRange[byte - 0x80] : byte, utf8);
  }
  return utf8;
}

std::size_t CharacterCount(std::string_view text) {
  return text.size() - std::ranges::count_if(text, IsContinuationByte);
}

std::string Printable(std::string_view text) {
  std::string printable;
  for (std::size_t i = 0; i < text.size(); ++i) {
    auto byte = static_cast<unsigned char>(text[i]);
    const bool c1_control = byte == 0xC2 && i + 1 < text.size() && IsContinuationByte(text[i + 1]) &&
                            static_cast<unsigned char>(text[i + 1]) < 0xA0;
    if (c1_control) byte = static_cast<unsigned char>(text[++i]);
    if (c1_control || byte < 0x20 || byte == 0x7F) {
      printable += fmt::format("\\x{:02X}", byte);
    } else {
      printable += text[i];
    }
  }
  return printable;
}

std::string QuotedExcerpt(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 60);
  while (length > 0 && length < text.size() && IsContinuationByte(text[length])) --length;
  return fmt::format("\"{}{}\"", Printable(text.substr(0, length)), length < text.size() ? "..." : "");
}

}  // namespace strutd
