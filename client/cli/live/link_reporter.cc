#include "client/cli/live/link_reporter.h"

#include <fmt/core.h>

#include "core/text/text.h"

namespace strutd::cli {

void LinkReporter::OnConnected() {
  if (std::exchange(is_down_, false)) fmt::print(stderr, "strutctl: {}: connected again\n", server_);
}

void LinkReporter::OnDisconnected(const client::RpcError& cause) {
  is_down_ = true;
  fmt::print(stderr, "strutctl: {} (reconnecting)\n", cause.what());
}

std::string FaultText(const client::Fault& fault) {
  return fmt::format("vehicle {}: {}", QuotedExcerpt(fault.vehicle_id), Printable(fault.message));
}

}  // namespace strutd::cli
