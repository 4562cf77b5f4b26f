#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "core/can/counters.h"

namespace prometheus {
class Registry;
}

namespace strutd::server::udp {

/// What happened at one port.
struct GatewayCounters : can::Counters {
  std::uint64_t received_datagrams = 0;
  std::uint64_t received_bytes = 0;
  std::uint64_t unknown_sender_datagrams = 0;
  std::uint64_t second_sender_datagrams = 0;
  std::uint64_t excess_datagrams = 0;
  std::uint64_t malformed_datagrams = 0;
  std::uint64_t oversized_datagrams = 0;
  std::uint64_t kernel_dropped_datagrams = 0;
  std::uint64_t result_datagrams = 0;
  std::uint64_t unsent_result_datagrams = 0;
};

/// One port's series, which exist for as long as this does. The port's thread counts in plain integers, and
/// publishes them from time to time.
class GatewayMetrics {
 public:
  GatewayMetrics(prometheus::Registry& registry, const std::string& address);
  ~GatewayMetrics();

  void Publish(const GatewayCounters& counters);

 private:
  struct Series;
  std::vector<Series> series_;
};

}  // namespace strutd::server::udp
