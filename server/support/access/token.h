#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

namespace strutd::server {

/// SHA-256. A token holds 256 random bits, so a slow or salted hash would add nothing.
using TokenHash = std::array<unsigned char, 32>;

[[nodiscard]] std::string NewToken();
[[nodiscard]] TokenHash HashToken(std::string_view token);
/// In constant time.
[[nodiscard]] bool SameHash(const TokenHash& a, const TokenHash& b);

[[nodiscard]] std::string FormatHash(const TokenHash& hash);
/// Empty unless `hex` is 64 hexadecimal digits.
[[nodiscard]] std::optional<TokenHash> ParseHash(std::string_view hex);

}  // namespace strutd::server
