#pragma once

#include "server/fleet/fleet.h"
#include "server/support/grpc/rpc_router.h"

namespace strutd::server {

/// Serves EstimatorService.Estimate.
void AddEstimateRpc(RpcRouter& router, Fleet& fleet);

}  // namespace strutd::server
