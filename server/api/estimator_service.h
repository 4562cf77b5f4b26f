#pragma once

#include "server/fleet/fleet.h"
#include "server/grpc/rpc_router.h"

namespace strutd::server {

/// Adds the methods of strutd.v1.EstimatorService.
void AddEstimatorService(RpcRouter& router, Fleet& fleet);

}  // namespace strutd::server
