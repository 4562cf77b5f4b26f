#pragma once

#include <cstddef>
#include <string>
#include <string_view>

// Small operations on UTF-8 text, the same in every locale.
namespace strutd {

[[nodiscard]] constexpr bool IsAsciiDigit(char c) { return c >= '0' && c <= '9'; }

/// Without leading and trailing spaces, tabs, no-break spaces and zero-width marks.
[[nodiscard]] std::string_view TrimBlanks(std::string_view text);

[[nodiscard]] std::string AsciiLower(std::string_view text);

[[nodiscard]] bool IsUtf8(std::string_view text);
void AppendUtf8(char32_t code_point, std::string& text);
[[nodiscard]] std::string Cp1252ToUtf8(std::string_view text);

/// Characters, not bytes.
[[nodiscard]] std::size_t CharacterCount(std::string_view text);

/// With control characters written as \xNN, so that outside text cannot steer a terminal.
[[nodiscard]] std::string Printable(std::string_view text);

/// For a message: printable, in quotes, and cut short if long.
[[nodiscard]] std::string QuotedExcerpt(std::string_view text);

}  // namespace strutd
