#pragma once

#include <cstdint>

namespace strutd {

/// What the timeline has seen since its pipeline was made.
struct TimelineCounters {
  std::uint64_t accepted = 0;
  std::uint64_t duplicates = 0;    ///< Dropped: at the time of the previous sample.
  std::uint64_t late = 0;          ///< Dropped: shortly before the previous sample.
  std::uint64_t bridged = 0;       ///< Missing samples filled in across short gaps.
  std::uint64_t long_gaps = 0;     ///< Restarts after a gap or a forward clock jump.
  std::uint64_t clock_jumps = 0;   ///< Restarts after the clock went far back.
  std::uint64_t rate_changes = 0;  ///< Restarts at another sample rate.
  std::uint64_t merged = 0;        ///< Rows that completed the sample before them.
  std::uint64_t held = 0;          ///< Missing samples that meant no change.
  std::uint64_t sensor_changes =
      0;                          ///< Restarts for a sensor that proved coarser or slower than its profile.
  std::uint64_t implausible = 0;  ///< Estimates that physics forbids.
};

}  // namespace strutd
