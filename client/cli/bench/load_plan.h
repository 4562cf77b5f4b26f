#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "client/cli/bench/latency_histogram.h"
#include "client/connection.h"

namespace strutd::cli {

struct LoadPlan {
  client::Connection connection;
  std::string profile;    ///< The daemon's name for it.
  std::string id_prefix;  ///< A truck's id is this and its number.
  std::size_t truck_count = 0;
  std::size_t stream_count = 0;  ///< Each is a connection. At most one a truck.
  std::size_t trucks_per_message = 0;
  /// In each tick every truck sends a batch. The messages are spread evenly over the tick.
  double tick_s = 0;
  std::size_t warm_up_ticks = 0;
  std::size_t measured_ticks = 0;
  /// Answers are given up as lost after this much silence.
  double patience_s = 0;
  /// The server answers every message with the stream's first, which we make a typical reply.
  bool echo = false;
  /// The trucks drive round the simulator's mine with IMU and position, and do not send pressures alone.
  bool at_mine = false;
  /// The trucks fall silent without ending their recordings, so the daemon keeps them.
  bool leaves_trucks = false;
};

/// The counts are of batches, and include the warm-up.
struct LoadResult {
  std::uint64_t scheduled = 0;
  std::uint64_t answered = 0;
  std::uint64_t wrong = 0;
  std::string first_problem;

  // Of the measured ticks.
  LatencyHistogram latency;  ///< From a batch's scheduled send to its answer.
  std::uint64_t measured_answers = 0;
  double measured_s = 0;  ///< Their length, or until their last answer if that is later.
};

}  // namespace strutd::cli
