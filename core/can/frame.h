#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>

namespace strutd::can {

inline constexpr std::uint32_t kMaxStandardId = 0x7FF;
inline constexpr std::uint32_t kMaxExtendedId = 0x1FFFFFFF;
inline constexpr std::size_t kMaxClassicBytes = 8;
inline constexpr std::size_t kMaxFdBytes = 64;
inline constexpr std::int64_t kNoTime = std::numeric_limits<std::int64_t>::min();

/// Data bytes by CAN FD length code.
inline constexpr std::array<std::uint8_t, 16> kFdBytesByCode = {0, 1,  2,  3,  4,  5,  6,  7,
                                                                8, 12, 16, 20, 24, 32, 48, 64};

/// The smallest CAN FD length code that holds `bytes`.
[[nodiscard]] constexpr std::uint8_t FdLengthCode(std::size_t bytes) {
  std::uint8_t code = 0;
  while (code < 15 && kFdBytesByCode[code] < bytes) ++code;
  return code;
}

/// A classic or FD frame.
struct Frame {
  std::int64_t time_ns = kNoTime;  ///< On the clock of the gateway or logger, if it has one.
  std::uint32_t id = 0;            ///< 11 or 29 bits, without flags.
  bool extended = false;
  bool remote = false;  ///< Then `size` is the length asked for, and there is no data.
  bool error = false;
  bool fd = false;
  std::uint8_t bus = 0;  ///< The channel, where the format names one.
  std::uint8_t size = 0;
  std::array<std::uint8_t, kMaxFdBytes> data{};

  [[nodiscard]] bool HasData() const { return !remote && !error; }
  [[nodiscard]] std::span<const std::uint8_t> Bytes() const {
    return {data.data(), remote ? std::size_t{0} : size};
  }
  bool operator==(const Frame&) const = default;
};

/// The frames of a recording, in its order.
class FrameReader {
 public:
  virtual ~FrameReader() = default;

  /// False at the end. Throws InputError.
  virtual bool NextFrame(Frame& frame) = 0;
};

}  // namespace strutd::can
