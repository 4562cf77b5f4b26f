#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string_view>

// What the readers of binary files and of frames share.
namespace strutd {

static_assert(std::endian::native == std::endian::little);

/// The little-endian number at `offset`, or 0 if `bytes` ends before it does.
template <typename T>
[[nodiscard]] T LittleEndian(std::string_view bytes, std::size_t offset) {
  T value{};
  if (offset <= bytes.size() && sizeof value <= bytes.size() - offset) {
    std::memcpy(&value, bytes.data() + offset, sizeof value);
  }
  return value;
}

/// In the year 2096. It leaves room to add or subtract two times.
inline constexpr std::int64_t kLatestLogTimeNs = 4'000'000'000'000'000'000;

/// The time `offset_ns` after `start_ns`; empty if it is no number, or is beyond kLatestLogTimeNs either way.
[[nodiscard]] inline std::optional<std::int64_t> TimeAfter(std::int64_t start_ns, double offset_ns) {
  constexpr auto kLatest = static_cast<double>(kLatestLogTimeNs);
  if (!(std::abs(offset_ns) <= kLatest && std::abs(static_cast<double>(start_ns) + offset_ns) <= kLatest))
    return std::nullopt;
  return start_ns + std::llrint(offset_ns);
}

}  // namespace strutd
