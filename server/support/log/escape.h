#pragma once

#include <string>
#include <string_view>

namespace strutd::server {

/// Valid UTF-8 without control characters, line separators or marks that reorder text.
[[nodiscard]] bool IsPrintable(std::string_view text);

/// Writes each byte that is not part of a printable character as \xNN.
[[nodiscard]] std::string EscapeUnprintable(std::string_view text);

/// Puts a backslash before each quotation mark and backslash.
[[nodiscard]] std::string EscapeQuotes(std::string_view text);

}  // namespace strutd::server
