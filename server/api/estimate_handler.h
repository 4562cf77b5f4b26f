#pragma once

#include <memory>

#include "server/fleet/fleet.h"
#include "server/grpc/call.h"

namespace strutd::server {

/// Serves EstimatorService.Estimate.
[[nodiscard]] std::unique_ptr<CallHandler> MakeEstimateHandler(Fleet& fleet, Call& call);

}  // namespace strutd::server
