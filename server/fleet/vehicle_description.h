#pragma once

#include "server/fleet/vehicle_status.h"
#include "strutd/v1/estimator_service.pb.h"

namespace strutd::server {

[[nodiscard]] v1::VehicleDescription Describe(const VehicleInfo& vehicle);

}  // namespace strutd::server
