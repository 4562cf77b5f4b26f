#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <condition_variable>
#include <functional>
#include <memory>
#include <optional>

#include "client/connection.h"
#include "client/internal/clock.h"
#include "client/listener.h"
#include "core/annotated_mutex.h"

namespace strutd::client {

/// Makes a streaming call again and again, each on a new connection, until it is no longer wanted.
class Redialer {
 public:
  /// Runs one call to its end, and returns its status, or nothing if no further call is wanted.
  using Call =
      std::function<std::optional<grpc::Status>(const std::shared_ptr<grpc::Channel>&, grpc::ClientContext&)>;

  /// Throws InputError.
  explicit Redialer(const Reconnect& policy);

  /// Returns after the last call, or Cancel(). Throws RpcError on a refusal, or on giving up.
  void Run(const Connection& connection, Listener& listener, const Call& call);

  /// The call reports each response. One that shows progress, unlike a mere greeting, resets the backoff.
  void NoteResponse(Listener& listener, bool shows_progress);

  /// Any thread may call it.
  void Cancel();

 private:
  /// The reason why the call ended, or nothing if no further call is wanted.
  std::optional<RpcError> Dial(const Connection& connection, const Call& call);
  /// A channel that is ready or has failed, or null if cancelled. Throws InputError.
  std::shared_ptr<grpc::Channel> Connect(const Connection& connection);
  /// Null if cancelled. Cancel() reaches its call.
  std::shared_ptr<grpc::ClientContext> NewContext(const Connection& connection, double timeout_s);
  /// False if cancelled.
  bool Pause(double seconds);

  const Reconnect policy_;
  bool ever_answered_ = false;
  bool answered_ = false;  ///< This and the next are about the present call.
  bool progressed_ = false;

  Mutex mutex_;
  std::condition_variable cancellation_;
  bool cancelled_ STRUTD_GUARDED_BY(mutex_) = false;
  std::weak_ptr<grpc::ClientContext> context_ STRUTD_GUARDED_BY(mutex_);
};

}  // namespace strutd::client
