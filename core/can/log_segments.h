#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

// A log is assembled in segments, each with one rate and one clock. Within a segment the frames are counted,
// which bears timestamps that jitter; from one to the next the timestamps are believed.
namespace strutd::can {

/// What matters of a frame here.
struct LogMark {
  std::int64_t time_ns = 0;  ///< Or kNoTime.
  std::uint32_t part = 0;
  std::optional<std::uint32_t> count{};  ///< Its sample counter.
};

struct SegmentStart {
  std::size_t mark = 0;
  double rate_hz = 0;
};

/// The first place in `marks`, which should span a few seconds, where the clock is set, the bus pauses or the
/// rate stops being `rate_hz`. Parts below `pressure_parts` are paced by the samples.
[[nodiscard]] std::optional<SegmentStart> FindSegmentStart(std::span<const LogMark> marks,
                                                           std::size_t pressure_parts,
                                                           std::uint64_t counter_modulus, double rate_hz);

/// The part with pressures that has the most frames.
[[nodiscard]] std::uint32_t BusiestPart(std::span<const LogMark> marks, std::size_t pressure_parts);

}  // namespace strutd::can
