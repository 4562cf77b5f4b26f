#pragma once

#include <functional>
#include <memory>
#include <string_view>

#include "server/support/access/identity.h"
#include "server/support/config/config.h"
#include "server/support/grpc/rpc_router.h"

namespace strutd::server {

/// Live work goes ahead of backlogs.
enum class Urgency { kLive, kBacklog };

/// One admitted RPC, as its handler sees it: a stream of serialised messages each way. It belongs to one
/// worker's thread. A read and a write may be under way together, but not two of either.
class Call {
 public:
  virtual ~Call() = default;

  /// Leads to OnRequest() or OnRequestsEnded().
  virtual void Read() = 0;
  /// Copies the response, and leads to OnWritten() once flow control has let it go.
  virtual void Write(std::string_view response) = 0;
  [[nodiscard]] virtual bool IsWriting() const = 0;
  /// After the write that is under way. The handler is not called again.
  virtual void Finish(RpcCode code, std::string_view message) = 0;

  /// Leads to OnTurn() once the worker has seen to its other calls.
  virtual void AwaitTurn(Urgency urgency) = 0;
  /// Runs `job` on a helper thread, and then OnJobDone(); an exception ends the call. One job at a time.
  virtual void Offload(std::function<void()> job) = 0;
  /// Leads to OnWake().
  [[nodiscard]] virtual Waker MakeWaker() = 0;

  // These follow reloads.
  [[nodiscard]] virtual const std::shared_ptr<const Identity>& Caller() const = 0;
  [[nodiscard]] virtual const Config& CurrentConfig() const = 0;
};

/// What a kind of RPC does. An exception from any method ends the call with a status to match.
class CallHandler {
 public:
  virtual ~CallHandler() = default;

  /// `request` is valid until the next Read().
  virtual void OnRequest(std::string_view request) = 0;
  /// The caller has half-closed, or gone.
  virtual void OnRequestsEnded() = 0;
  virtual void OnWritten() = 0;
  virtual void OnTurn() {}
  virtual void OnJobDone() {}
  virtual void OnWake() {}
  virtual void OnReload() {}
  /// Send what is owed, and then finish with FinishForShutdown().
  virtual void OnShutdown() = 0;
};

inline void FinishForShutdown(Call& call) {
  call.Finish(RpcCode::kUnavailable, "the daemon is shutting down");
}

}  // namespace strutd::server
