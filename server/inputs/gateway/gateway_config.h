#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "core/can/binding.h"
#include "core/can/wire.h"
#include "server/inputs/gateway/ip_address.h"
#include "server/support/config/config.h"

// The [[gateway]] tables of the configuration, as docs/can.md describes them.
namespace strutd::server::udp {

struct ResultSettings {
  double rate_hz = 0;
  std::uint32_t first_id = 0;
  std::uint16_t port = 0;                  ///< 0 for the one that the gateway sends from.
  std::optional<std::uint64_t> stream_id;  ///< Empty for the gateway's own.

  bool operator==(const ResultSettings&) const = default;
};

/// How one truck's datagrams are read. Its state survives a reload that leaves this equal.
struct LinkSettings {
  can::WireFormat format = can::WireFormat::kCannelloni;
  std::shared_ptr<const can::Binding> binding;
  double sample_rate_hz = 0;
  double reorder_wait_s = 0;

  bool operator==(const LinkSettings& other) const {
    return format == other.format && binding->fingerprint == other.binding->fingerprint &&
           sample_rate_hz == other.sample_rate_hz && reorder_wait_s == other.reorder_wait_s;
  }
};

struct GatewayConfig {
  ListenAddress listen;
  can::WireFormat format = can::WireFormat::kCannelloni;
  // One of these three names the vehicles.
  std::string only_vehicle;
  std::unordered_map<IpAddress, std::string, AddressHash> vehicle_by_source;
  std::unordered_map<std::uint64_t, std::string> vehicle_by_stream;
  std::map<std::string, LinkSettings> links;  ///< By vehicle.
  std::vector<Network> allow;                 ///< Empty only if `vehicle_by_source` is the allow-list.
  std::vector<Network> proxies;
  std::optional<ResultSettings> results;
  int receive_buffer_bytes = 0;
  double max_frames_per_s = 0;  ///< Of each truck.
  double silent_after_s = 0;
  std::vector<std::string> warnings;
};

/// Reads each vehicle's DBC too. Throws InputError.
[[nodiscard]] std::vector<GatewayConfig> ReadGatewayConfigs(const Config& config);

}  // namespace strutd::server::udp
