#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "core/estimate/estimate.h"
#include "core/estimate/method.h"
#include "core/model/profile.h"

namespace strutd::server {

/// Immutable: a vehicle gets a new one when its settings change.
struct VehicleInfo {
  std::string id;
  std::shared_ptr<const Profile> profile;
  Method method = Method::kObserver;
  double lookahead_s = 0;

  bool operator==(const VehicleInfo&) const = default;
};

/// The values are those of strutd.v1.VehicleState.
enum class VehicleState { kOffline = 1, kWarmingUp = 2, kLive = 3, kCatchingUp = 4, kSilent = 5 };

/// By value.
inline constexpr std::array<std::string_view, 6> kVehicleStateNames = {"unknown", "offline",     "warming_up",
                                                                       "live",    "catching_up", "silent"};

struct VehicleStatus {
  std::shared_ptr<const VehicleInfo> info;
  VehicleState state = VehicleState::kOffline;
  double idle_s = 0;  ///< Since the last sample arrived; 0 if offline.
  double sample_rate_hz = 0;
  std::uint64_t samples = 0;
  std::uint64_t rollover_warnings = 0;  ///< Raised live, not from a backlog.
  std::optional<Estimate> latest;       ///< Describes the present only while IsCurrent().
  bool backlog = false;                 ///< `latest` comes from a backlog.

  [[nodiscard]] bool IsCurrent() const {
    return latest && (state == VehicleState::kLive || state == VehicleState::kWarmingUp);
  }
};

}  // namespace strutd::server
