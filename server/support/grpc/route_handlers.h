#pragma once

#include <memory>

#include "server/support/grpc/call.h"
#include "server/support/grpc/rpc_router.h"

namespace strutd::server {

/// Serves `call` by the route's functions. The call and the route outlive the handler.
[[nodiscard]] std::unique_ptr<CallHandler> MakeHandler(const RpcRouter::Route& route, Call& call);

}  // namespace strutd::server
