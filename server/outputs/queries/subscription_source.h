#pragma once

#include <string>
#include <string_view>

#include "server/fleet/fleet.h"
#include "server/support/grpc/rpc_router.h"

namespace strutd::server {

/// Serves EstimatorService.Subscribe, from its serialised request.
[[nodiscard]] ResponseSource<std::string> OpenSubscription(Fleet& fleet, const Identity& caller,
                                                           std::string_view request, Waker wake);

}  // namespace strutd::server
