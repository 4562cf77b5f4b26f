#pragma once

#include <chrono>
#include <cstdint>
#include <span>

#include "core/estimate/sample.h"
#include "server/fleet/listeners.h"
#include "server/fleet/vehicle_request.h"

// What a sender hands to a vehicle, whichever way it has come in.
namespace strutd::server {

using Clock = std::chrono::steady_clock;

/// A sender's bid for a vehicle.
struct Claim {
  std::uint64_t sender = 0;  ///< From FleetState::NextSerial(): a later stream has a higher number.
  bool polite = false;       ///< Leaves the vehicle to a holder that is not silent.
  VehicleRequest request{};
  // As in strutd.v1.VehicleSettings and SampleBatch.
  std::uint64_t sender_id = 0;
  std::uint64_t confirmed_sequence = 0;
  bool restart = false;
};

struct SampleRun {
  std::span<const Sample> samples;
  Clock::time_point arrival;
  double period_s = 0;  ///< Nominal, or 0 for the profile's.
  Lane lane = Lane::kLive;
  // As in strutd.v1.SampleBatch.
  std::uint64_t sequence = 0;
  std::uint64_t first_sample = 0;
  bool end_of_recording = false;
  /// The sender keeps each sample until it is answered, and no longer.
  bool kept_until_answered = false;
};

/// Senders' times may be anything, and their difference could overflow.
[[nodiscard]] inline double SecondsBetween(std::int64_t from_ns, std::int64_t to_ns) {
  return (static_cast<double>(to_ns) - static_cast<double>(from_ns)) / 1e9;
}

/// Whether a time is a date, after 2000, and does not count from the start of a file or of a controller.
[[nodiscard]] constexpr bool IsDated(std::int64_t time_ns) { return time_ns > 946'684'800'000'000'000; }

[[nodiscard]] inline std::int64_t WallTimeNs() {
  const std::chrono::nanoseconds since_epoch = std::chrono::system_clock::now().time_since_epoch();
  return since_epoch.count();
}

}  // namespace strutd::server
