#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/connection.h"
#include "client/vehicle.h"
#include "core/estimate/estimate.h"

// Questions with one answer. Each throws RpcError, or InputError if the connection's settings are unusable.
namespace strutd::client {

/// The values are those of strutd.v1.VehicleState. A newer daemon may send others.
enum class VehicleState { kOffline = 1, kWarmingUp = 2, kLive = 3, kCatchingUp = 4, kSilent = 5 };

struct VehicleStatus {
  VehicleDescription vehicle;
  VehicleState state = VehicleState::kOffline;
  double idle_s = 0;  ///< Since the last sample arrived.
  double sample_rate_hz = 0;
  std::uint64_t samples = 0;
  std::optional<Estimate> latest;
};

/// The configured and live vehicles that we may read, ordered by id.
[[nodiscard]] std::vector<VehicleStatus> ListVehicles(const Connection& connection);

/// For ParseProfile().
struct ProfileText {
  std::string name;
  std::string toml;
};

[[nodiscard]] ProfileText GetProfile(const Connection& connection, const std::string& name);

/// That of a configured or live vehicle.
[[nodiscard]] ProfileText GetVehicleProfile(const Connection& connection, const std::string& vehicle_id);

}  // namespace strutd::client
