#pragma once

#include <span>
#include <string>

#include "client/cli/live/sender_arguments.h"
#include "client/connection.h"
#include "core/signals/sample_reader.h"

namespace strutd::cli {

struct FleetPlan {
  client::Connection connection;
  std::string profile;                    ///< The daemon's name for it.
  std::span<const std::string> ids;       ///< By truck.
  std::span<SampleReader* const> trucks;  ///< All at the same rate.
  std::size_t stream_count = 1;
};

/// Sends the trucks' samples until all have ended, or SIGINT or SIGTERM comes. Prints a summary to standard
/// error, and returns the exit status, which is 1 if a sample got no estimate.
[[nodiscard]] int DriveFleet(const FleetPlan& plan, const SenderArguments& sender);

}  // namespace strutd::cli
