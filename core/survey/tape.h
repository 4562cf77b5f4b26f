#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace strutd::survey {

/// A stretch of one vehicle's inputs, at 16 or 32 bits a value. It names its own columns and their steps, so
/// reading it needs no profile.
struct Tape {
  /// value = lowest + step * code, in the unit of the heading. A code with every bit set is a missing value.
  struct Column {
    std::string heading;
    double lowest = 0;
    double step = 1;
    std::uint8_t words = 1;  ///< The high one first.
    bool optional = true;
  };
  struct Track {
    std::vector<Column> columns;
    std::vector<std::int64_t> times_ns;
    std::vector<std::uint16_t> words;  ///< Row after row.
  };

  Track fast;
  Track slow;  ///< Each row holds until the next.

  /// For the store, with a version.
  [[nodiscard]] std::string Pack() const;
  /// Throws InputError.
  [[nodiscard]] static Tape Unpack(std::string_view bytes);

  /// A recording with a row for each of the fast track's, and without the optional inputs that never had a
  /// value.
  [[nodiscard]] std::string ToCsv() const;
};

}  // namespace strutd::survey
