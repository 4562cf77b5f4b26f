#pragma once

#include <memory>
#include <string>

#include "client/connection.h"
#include "client/listener.h"
#include "client/vehicle.h"

namespace strutd::client {

struct SubscriptionOptions {
  /// Empty for every vehicle that we may read. It is the routing key, unless the connection has one.
  std::string vehicle_id{};
  Output output{};
  Reconnect reconnect{};
};

/// Follows the estimates of vehicles that others send. Rows from during an outage are not made up for.
class Subscription {
 public:
  /// Throws InputError.
  Subscription(const Connection& connection, const SubscriptionOptions& options);
  ~Subscription();

  /// Calls `listener` on this thread until Cancel(). Throws RpcError on a refusal, or on giving up.
  void Run(Listener& listener);

  /// Any thread may call it, and so may the listener.
  void Cancel();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace strutd::client
