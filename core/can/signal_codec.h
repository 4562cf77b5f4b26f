#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

namespace strutd::can {

enum class SignalType : std::uint8_t { kUnsigned, kSigned, kFloat, kDouble };

/// Where a signal is in its frame, in a DBC's terms, and what it means:  value = raw * factor + offset.
struct SignalLayout {
  /// Counted as byte * 8 + bit, where bit 0 is a byte's lowest. It is the signal's lowest bit in Intel order,
  /// and its highest in Motorola order.
  int start_bit = 0;
  int bits = 1;
  bool motorola = false;
  SignalType type = SignalType::kUnsigned;
  double factor = 1;
  double offset = 0;
};

/// Reads and writes one signal.
class SignalCodec {
 public:
  SignalCodec() = default;
  /// `layout` has 1 to 64 bits and a start that is not negative. With `j1939_status`, an unsigned value whose
  /// top byte is 0xFB or more is a status, such as "error" or "not available", and no measurement.
  explicit SignalCodec(const SignalLayout& layout, bool j1939_status = false);

  /// The shortest frame that holds the signal. ReadRaw() and the writers need this many bytes.
  [[nodiscard]] std::size_t BytesNeeded() const { return bytes_needed_; }
  [[nodiscard]] std::uint64_t RawMask() const { return mask_; }

  [[nodiscard]] std::uint64_t ReadRaw(std::span<const std::uint8_t> data) const {
    if (word_shift_ >= 0 && data.size() >= sizeof(std::uint64_t)) {
      std::uint64_t word = 0;
      std::memcpy(&word, data.data(), sizeof word);
      const bool swapped = (byte_step_ < 0) == (std::endian::native == std::endian::little);
      return (swapped ? __builtin_bswap64(word) : word) >> word_shift_ & mask_;
    }
    int byte = lowest_byte_;
    std::uint64_t raw = data[byte] >> shift_;
    for (int bit = 8 - shift_; bit < bits_; bit += 8) {
      byte += byte_step_;
      raw |= std::uint64_t{data[byte]} << bit;
    }
    return raw & mask_;
  }

  /// NaN if the frame is too short, or holds a status.
  [[nodiscard]] double Read(std::span<const std::uint8_t> data) const;

  void WriteRaw(std::uint64_t raw, std::span<std::uint8_t> data) const;

  /// Rounds to the nearest step, and saturates. NaN becomes all ones, or a signed signal's lowest value.
  void Write(double value, std::span<std::uint8_t> data) const;

 private:
  double factor_ = 1;
  double offset_ = 0;
  std::uint64_t mask_ = 1;
  std::uint64_t highest_valid_ = 1;
  std::size_t bytes_needed_ = 1;
  int lowest_byte_ = 0;  ///< Holds the least significant bit, at `shift_`.
  int byte_step_ = 1;    ///< Towards the more significant bytes.
  int shift_ = 0;
  int word_shift_ = -1;  ///< Within the first 8 bytes as one integer; -1 if the signal is not all there.
  int bits_ = 1;
  SignalType type_ = SignalType::kUnsigned;
};

}  // namespace strutd::can
