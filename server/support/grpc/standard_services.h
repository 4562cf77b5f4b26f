#pragma once

#include <atomic>
#include <list>
#include <memory>

#include "core/annotated_mutex.h"
#include "server/support/grpc/rpc_router.h"

namespace strutd::server {

/// grpc.health.v1.Health, for the daemon as a whole ("") and each service of the router. It needs no
/// credentials.
class HealthService {
 public:
  /// The router must not be served once this is gone.
  explicit HealthService(RpcRouter& router);

  void SetNotServing();

 private:
  std::atomic<bool> serving_{true};
  Mutex mutex_;
  std::list<std::weak_ptr<Waker>> watchers_ STRUTD_GUARDED_BY(mutex_);
};

/// Server reflection, versions 1 and 1alpha, for the router's services.
void AddReflectionService(RpcRouter& router);

}  // namespace strutd::server
