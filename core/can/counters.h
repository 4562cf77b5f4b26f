#pragma once

#include <cstdint>

namespace strutd::can {

/// What became of the datagrams, frames and samples of one truck or several.
struct Counters {
  std::uint64_t duplicate_datagrams = 0;
  std::uint64_t late_datagrams = 0;       ///< Dropped: they came after the wait for them had ended.
  std::uint64_t reordered_datagrams = 0;  ///< Late, but in time to be put back in order.
  std::uint64_t lost_datagrams = 0;       ///< Missing from the sequence when the wait ended.
  std::uint64_t gateway_restarts = 0;     ///< The sequence began anew.

  std::uint64_t mapped_frames = 0;
  std::uint64_t unmapped_frames = 0;   ///< The rest of the bus's traffic.
  std::uint64_t foreign_frames = 0;    ///< Dropped: a mapped message, but from a second controller or bus.
  std::uint64_t duplicate_frames = 0;  ///< This and the next three are among the mapped ones.
  std::uint64_t late_frames = 0;
  std::uint64_t reordered_frames = 0;
  std::uint64_t short_frames = 0;  ///< Too short for a mapped signal.

  std::uint64_t complete_samples = 0;
  std::uint64_t partial_samples = 0;     ///< Passed on without the wheels of a silent or slower message.
  std::uint64_t incomplete_samples = 0;  ///< Dropped: one of their frames was lost.
  std::uint64_t lost_samples = 0;        ///< None of their frames came.
  std::uint64_t counter_restarts = 0;    ///< The sample counter jumped further than time explains.
  std::uint64_t realignments = 0;        ///< A message had fallen out of step with the others.
  std::uint64_t stuck_counters = 0;      ///< The sample counter stopped counting, and was set aside.
};

}  // namespace strutd::can
