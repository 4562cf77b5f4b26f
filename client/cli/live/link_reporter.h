#pragma once

#include <string>
#include <utility>

#include "client/listener.h"

namespace strutd::cli {

/// Tells the user, on standard error, of an outage and its end.
class LinkReporter : public client::Listener {
 public:
  explicit LinkReporter(std::string server) : server_(std::move(server)) {}

  void OnConnected() override;
  void OnDisconnected(const client::RpcError& cause) override;

 protected:
  [[nodiscard]] const std::string& Server() const { return server_; }

 private:
  std::string server_;
  bool is_down_ = false;
};

/// "VEHICLE: the daemon's reason".
[[nodiscard]] std::string FaultText(const client::Fault& fault);

}  // namespace strutd::cli
