#pragma once

#include <memory>
#include <optional>
#include <string>

#include "server/fleet/vehicle_status.h"
#include "server/support/config/config.h"

namespace strutd::server {

/// What a sender asks for. The configuration supplies the rest.
struct VehicleRequest {
  std::string profile;
  std::optional<Method> method;
  std::optional<double> lookahead_s;
};

/// The vehicle's own entry, or the defaults.
[[nodiscard]] const VehicleConfig& ConfigOf(const Config& config, const std::string& vehicle_id);

/// The configured profile, else the one that is named, else the live vehicle's (`live` may be null).
/// Throws Refusal if there is none, or if the request names another than the configured one.
[[nodiscard]] VehicleInfo Resolve(const Config& config, const std::string& vehicle_id,
                                  const VehicleRequest& request, const VehicleInfo* live);

/// Those that anyone may know of, such as "bench, haul4, wishbone6".
[[nodiscard]] std::string ListProfileNames(const Config& config);

}  // namespace strutd::server
