#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/can/frame.h"

// The lines of CAN logs.
namespace strutd::can {

enum class LineKind {
  kFrame,
  kOther,       ///< A header, comment or event that belongs in such a log.
  kUnreadable,  ///< Damaged, or from elsewhere.
};

/// "12.5" or "12,5" in nanoseconds, exactly; empty if it is not such a number, or is beyond the year 2096.
[[nodiscard]] std::optional<std::int64_t> ParseLogSeconds(std::string_view text);

/// Reads what can-utils' candump writes to a file, "(1.5) can0 123#0A0B", or to the screen,
/// "(1.5)  can0  123   [2]  0A 0B", with any of its kinds of time or none.
class CandumpParser {
 public:
  LineKind Parse(std::string_view text, Frame& frame);

  /// Frames that the logger itself says it dropped.
  [[nodiscard]] std::uint64_t DroppedFrames() const { return dropped_frames_; }

 private:
  std::uint8_t BusNumber(std::string_view name);

  std::vector<std::string> buses_;
  std::uint64_t dropped_frames_ = 0;
};

/// Reads Vector's ASC. Times count from the start of the measurement, since its dates name no time zone.
class AscParser {
 public:
  LineKind Parse(std::string_view text, Frame& frame);

  /// Whether it has met the "base ... timestamps ..." line.
  [[nodiscard]] bool HasHeader() const { return has_header_; }

 private:
  bool has_header_ = false;
  int base_ = 16;
  bool relative_ = false;
  std::int64_t time_ns_ = 0;
};

}  // namespace strutd::can
