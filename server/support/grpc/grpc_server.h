#pragma once

#include <memory>

#include "server/support/access/access_control.h"
#include "server/support/config/config.h"
#include "server/support/counters/counters.h"
#include "server/support/grpc/rpc_router.h"
#include "server/support/limits/call_quotas.h"

namespace strutd::server {

/// What the server works with. All of it outlives the server.
struct GrpcDependencies {
  const RpcRouter& router;
  const AccessControl& access;
  CallQuotas& quotas;
  Counters& counters;
};

/// Serves the router's methods from completion queues, one for each thread. Every call, health and reflection
/// included, comes in by one generic path, so none escapes authentication and the limits, and gRPC starts no
/// polling threads of its own to come between a socket and its worker.
class GrpcServer {
 public:
  /// Starts listening. Throws if it cannot.
  GrpcServer(const std::shared_ptr<const Config>& config, const GrpcDependencies& dependencies);
  /// Ends the remaining calls, giving their readers a second to take what they are owed.
  ~GrpcServer();

  /// Authenticates every open call anew, and applies the limits.
  void Reload(const std::shared_ptr<const Config>& config);

  /// Ends overdue calls and picks up renewed certificates. Call it about once a second.
  void Tick();

  /// Refuses new calls but probes, and ends the senders' streams once they have answered the request in hand.
  void StopSenders();

 private:
  class Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace strutd::server
