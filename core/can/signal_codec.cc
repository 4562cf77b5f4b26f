#include "core/can/signal_codec.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

namespace strutd::can {

SignalCodec::SignalCodec(const SignalLayout& layout, bool j1939_status)
    : factor_(layout.factor),
      offset_(layout.offset),
      mask_(~std::uint64_t{0} >> (64 - layout.bits)),
      highest_valid_(mask_),
      bits_(layout.bits),
      type_(layout.type) {
  if (layout.motorola) {
    // Numbered as they are sent, highest bit of each byte first, a Motorola signal's bits are consecutive.
    const int last_sent = layout.start_bit / 8 * 8 + 7 - layout.start_bit % 8 + bits_ - 1;
    lowest_byte_ = last_sent / 8;
    shift_ = 7 - last_sent % 8;
    byte_step_ = -1;
    bytes_needed_ = lowest_byte_ + 1;
  } else {
    lowest_byte_ = layout.start_bit / 8;
    shift_ = layout.start_bit % 8;
    bytes_needed_ = (layout.start_bit + bits_ + 7) / 8;
  }
  if (bytes_needed_ <= 8) word_shift_ = 8 * (layout.motorola ? 7 - lowest_byte_ : lowest_byte_) + shift_;
  constexpr std::uint64_t kFirstStatusByte = 0xFB;
  if (j1939_status && type_ == SignalType::kUnsigned && bits_ >= 8) {
    highest_valid_ = (kFirstStatusByte << (bits_ - 8)) - 1;
  }
}

double SignalCodec::Read(std::span<const std::uint8_t> data) const {
  constexpr double kNothing = std::numeric_limits<double>::quiet_NaN();
  if (data.size() < bytes_needed_) return kNothing;
  const std::uint64_t raw = ReadRaw(data);
  double steps = 0;
  switch (type_) {
    case SignalType::kUnsigned:
      if (raw > highest_valid_) return kNothing;
      steps = static_cast<double>(raw);
      break;
    case SignalType::kSigned:
      steps = static_cast<double>(static_cast<std::int64_t>(raw << (64 - bits_)) >> (64 - bits_));
      break;
    case SignalType::kFloat:
      steps = std::bit_cast<float>(static_cast<std::uint32_t>(raw));
      break;
    case SignalType::kDouble:
      steps = std::bit_cast<double>(raw);
      break;
  }
  return steps * factor_ + offset_;
}

void SignalCodec::WriteRaw(std::uint64_t raw, std::span<std::uint8_t> data) const {
  const auto merge = [data](int byte, std::uint64_t bits, std::uint64_t mask) {
    data[byte] = static_cast<std::uint8_t>((data[byte] & ~mask) | (bits & mask));
  };
  int byte = lowest_byte_;
  merge(byte, raw << shift_, mask_ << shift_);
  for (int bit = 8 - shift_; bit < bits_; bit += 8) {
    byte += byte_step_;
    merge(byte, raw >> bit, mask_ >> bit);
  }
}

void SignalCodec::Write(double value, std::span<std::uint8_t> data) const {
  const double steps = (value - offset_) / factor_;
  const double whole = std::round(steps);
  const std::uint64_t highest_signed = mask_ >> 1;
  std::uint64_t raw = 0;
  switch (type_) {
    case SignalType::kUnsigned:
      if (std::isnan(steps)) {
        raw = mask_;
      } else if (whole >= static_cast<double>(highest_valid_)) {
        raw = highest_valid_;
      } else {
        raw = static_cast<std::uint64_t>(std::max(whole, 0.0));
      }
      break;
    case SignalType::kSigned:
      if (std::isnan(steps) || -whole > static_cast<double>(highest_signed)) {
        raw = highest_signed + 1;
      } else if (whole >= static_cast<double>(highest_signed)) {
        raw = highest_signed;
      } else {
        raw = static_cast<std::uint64_t>(static_cast<std::int64_t>(whole));
      }
      break;
    case SignalType::kFloat:
      raw = std::bit_cast<std::uint32_t>(static_cast<float>(steps));
      break;
    case SignalType::kDouble:
      raw = std::bit_cast<std::uint64_t>(steps);
      break;
  }
  WriteRaw(raw, data);
}

}  // namespace strutd::can
