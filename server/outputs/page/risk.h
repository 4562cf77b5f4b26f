#pragma once

#include <optional>
#include <string>

#include "core/monitor/records.h"
#include "server/fleet/vehicle_status.h"

namespace strutd::server {

/// A vehicle's line in the fleet list. What it lacks is kMissing.
struct VehicleSummary {
  std::string id;
  VehicleState state = VehicleState::kOffline;
  double idle_s = 0;
  RolloverLevel level = RolloverLevel::kNone;  ///< The last known; none for a backlog.
  bool faulty = false;                         ///< A sensor gives no usable reading.
  float ltr = kMissing;
  float peak_ltr = kMissing;  ///< Of the last few seconds.
  float payload_kg = kMissing;
  HaulState haul_state = HaulState::kUnknown;
  Position position{};

  [[nodiscard]] bool IsCurrent() const {
    return state == VehicleState::kLive || state == VehicleState::kWarmingUp;
  }
};

[[nodiscard]] VehicleSummary Summarise(const VehicleStatus& status, std::optional<float> peak_ltr);

/// The order of the fleet list.
[[nodiscard]] bool IsRiskier(const VehicleSummary& a, const VehicleSummary& b);

}  // namespace strutd::server
