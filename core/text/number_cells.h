#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <utility>

#include "core/text/text_output.h"

namespace strutd {

/// Appends cells as AppendFixed() writes them, each after a comma, in a third of the time. Printing is most
/// of what `strutctl estimate` does.
class NumberCells {
 public:
  explicit NumberCells(std::string& out) : out_(out) {}

  template <int kDecimals>
  void Add(double value) {
    static_assert(kDecimals >= 0 && kDecimals < kDigits && std::endian::native == std::endian::little);
    constexpr std::array<double, kDigits> kScales = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7};
    const double scaled = std::abs(value) * kScales[kDecimals];
    if (std::isnan(value) && used_ <= buffer_.size() - kMostBytesTouched) {
      std::memcpy(&buffer_[std::exchange(used_, used_ + 4)], ",nan", 4);
      return;
    }
    if (!(scaled < 99'999'999) || used_ > buffer_.size() - kMostBytesTouched) [[unlikely]] {
      return AppendSlowly({buffer_.data(), std::exchange(used_, 0)}, value, kDecimals, out_);
    }
    const std::uint64_t digits = DigitsOf(static_cast<std::uint64_t>(std::llrint(scaled)));
    const std::uint64_t text = digits + 0x3030303030303030;
    const int leading_zeros = std::min(std::countr_zero(digits) / 8, kDigits - 1 - kDecimals);
    char* at = &buffer_[used_];
    *at++ = ',';
    *at = '-';
    at += value < 0 && digits != 0 ? 1 : 0;
    Store(text >> (8 * leading_zeros), at);
    at += kDigits - kDecimals - leading_zeros;
    if constexpr (kDecimals > 0) {
      *at++ = '.';
      Store(text >> (8 * (kDigits - kDecimals)), at);
      at += kDecimals;
    }
    used_ = at - buffer_.data();
  }

  /// The cells reach the string only now.
  void Flush() {
    out_.append(buffer_.data(), used_);
    used_ = 0;
  }

 private:
  static constexpr int kDigits = 8;
  static constexpr std::size_t kMostBytesTouched = 24;

  /// A byte for each of eight digits, the first in the lowest. It divides by 10,000, then both halves by 100
  /// at once, then all four quarters by 10; 10486 / 2^20 and 103 / 2^10 are exact enough for those ranges.
  static std::uint64_t DigitsOf(std::uint64_t number) {
    const std::uint64_t halves = number / 10'000 | (number % 10'000) << 32U;
    const std::uint64_t hundreds = (halves * 10486 >> 20U) & 0x0000007F0000007F;
    const std::uint64_t quarters = hundreds | (halves - 100 * hundreds) << 16U;
    const std::uint64_t tens = (quarters * 103 >> 10U) & 0x000F000F000F000F;
    return tens | (quarters - 10 * tens) << 8U;
  }

  [[gnu::noinline]] static void AppendSlowly(std::string_view before, double value, int decimals,
                                             std::string& out) {
    AppendFixed(value, decimals, out.append(before) += ',');
  }

  static void Store(std::uint64_t bytes, char* at) { std::memcpy(at, &bytes, sizeof bytes); }

  std::string& out_;
  std::array<char, 512> buffer_;
  std::size_t used_ = 0;
};

}  // namespace strutd
