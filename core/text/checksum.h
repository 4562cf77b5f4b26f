#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace strutd {

/// CRC-32.
[[nodiscard]] std::uint32_t Checksum(std::string_view bytes);

/// Appends their checksum, with its low byte first.
[[nodiscard]] std::string WithChecksum(std::string bytes);

/// What WithChecksum() was given, or nothing if it has been damaged or cut short.
[[nodiscard]] std::optional<std::string_view> WithoutChecksum(std::string_view checked);

}  // namespace strutd
