#pragma once

#include "server/fleet/fleet.h"
#include "server/support/grpc/rpc_router.h"

namespace strutd::server {

/// Serves Subscribe, ListVehicles and GetProfile of strutd.v1.EstimatorService.
void AddVehicleQueries(RpcRouter& router, Fleet& fleet);

}  // namespace strutd::server
