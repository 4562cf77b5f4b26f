#include "server/support/log/escape.h"

#include <fmt/core.h>

#include <array>
#include <bit>

namespace strutd::server {
namespace {

/// The length in bytes of the first character, or 0 if it is not printable.
std::size_t PrintableLength(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  if (lead < 0x80) return lead >= 0x20 && lead != 0x7F ? 1 : 0;
  const auto length = static_cast<std::size_t>(std::countl_one(lead));
  if (length < 2 || length > 4 || length > text.size()) return 0;
  char32_t code = lead & (0x7FU >> length);
  for (const char byte : text.substr(1, length - 1)) {
    if ((byte & 0xC0) != 0x80) return 0;
    code = code << 6 | (byte & 0x3F);
  }
  // Lower codes are overlong forms, or the C1 controls.
  constexpr std::array<char32_t, 5> kLowestByLength = {0, 0, 0xA0, 0x800, 0x10000};
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  const bool layout = (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
  return code < kLowestByLength[length] || code > 0x10FFFF || surrogate || layout ? 0 : length;
}

}  // namespace

bool IsPrintable(std::string_view text) {
  while (!text.empty()) {
    const std::size_t length = PrintableLength(text);
    if (length == 0) return false;
    text.remove_prefix(length);
  }
  return true;
}

std::string EscapeUnprintable(std::string_view text) {
  std::string escaped;
  while (!text.empty()) {
    const std::size_t length = PrintableLength(text);
    if (length == 0) escaped += fmt::format("\\x{:02x}", static_cast<unsigned char>(text.front()));
    escaped += text.substr(0, length);
    text.remove_prefix(length == 0 ? 1 : length);
  }
  return escaped;
}

std::string EscapeQuotes(std::string_view text) {
  std::string escaped;
  for (const char byte : text) {
    if (byte == '"' || byte == '\\') escaped += '\\';
    escaped += byte;
  }
  return escaped;
}

}  // namespace strutd::server
