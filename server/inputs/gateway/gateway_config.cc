#include "server/inputs/gateway/gateway_config.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/can/receiver.h"
#include "core/can/results.h"
#include "core/input_error.h"

namespace strutd::server::udp {
namespace {

/// Vehicles with the same profile share a binding, and its DBC is read once.
using BindingCache = std::map<const Profile*, std::shared_ptr<const can::Binding>>;

std::vector<Network> ReadNetworks(const TomlTable& table, std::string_view key) {
  std::vector<Network> networks;
  for (const std::string& text : table.Strings(key)) {
    const auto network = Network::Parse(text);
    if (!network) table.Fail(key, Quoted(text) + " is not an address, or a network such as 10.8.0.0/24");
    networks.push_back(*network);
  }
  if (table.Has(key) && networks.empty()) table.Fail(key, "the list is empty");
  return networks;
}

std::uint64_t ReadStreamId(const TomlTable& table, std::string_view key, std::string_view text) {
  const auto id = can::ParseStreamId(text);
  if (!id) table.Fail(key, Quoted(text) + " is not a stream id of up to 16 hexadecimal digits");
  return *id;
}

class GatewayReader {
 public:
  GatewayReader(const Config& config, const TomlTable& table, BindingCache& bindings)
      : config_(config), table_(table), bindings_(bindings) {}

  GatewayConfig Read() {
    table_.AllowOnly({"listen", "format", "vehicle", "stream", "allow", "proxies", "reorder_wait_ms",
                      "receive_buffer_bytes", "max_frames_per_s", "results"});
    gateway_.listen = ReadListenAddress(table_);
    gateway_.format = can::ParseWireFormat(
        table_.Choice("format", {can::kWireFormatNames.begin(), can::kWireFormatNames.end()}));
    gateway_.silent_after_s = config_.silent_after_s;
    gateway_.max_frames_per_s = table_.Number("max_frames_per_s", 10, 1e8, 50'000);
    gateway_.allow = ReadNetworks(table_, "allow");
    gateway_.proxies = ReadNetworks(table_, "proxies");
    if (table_.Has("results")) ReadResults(table_.Table("results"));
    ReadVehicles();
    if (gateway_.allow.empty() && gateway_.vehicle_by_source.empty()) AllowLoopback();

    // About two seconds of each truck's datagrams, at the kernel's cost of 1 KB or so for each.
    constexpr std::int64_t kBytesPerTruck = 48 << 10;
    const std::int64_t ample =
        std::clamp<std::int64_t>(kBytesPerTruck * gateway_.links.size(), 2 << 20, 256 << 20);
    gateway_.receive_buffer_bytes =
        static_cast<int>(table_.Integer("receive_buffer_bytes", 4096, 512 << 20, ample));
    return std::move(gateway_);
  }

 private:
  void AllowLoopback() {
    if (!gateway_.listen.IsLoopback()) {
      table_.Fail("listen",
                  "gateways cannot authenticate, so listening beyond loopback needs their addresses: add "
                  "allow = [\"10.8.0.0/24\"], or make `vehicle` a table of source addresses");
    }
    for (const char* text : {"127.0.0.0/8", "::1"}) {
      if (const auto network = Network::Parse(text)) gateway_.allow.push_back(*network);
    }
  }

  void ReadResults(const TomlTable& table) {
    table.AllowOnly({"rate_hz", "first_id", "port", "stream_id"});
    ResultSettings& results = gateway_.results.emplace();
    results.rate_hz = table.Number("rate_hz", 0.1, kMaxSampleRateHz, 10);
    results.first_id = table.Integer("first_id", 0, can::kMaxExtendedId, can::kDefaultResultId);
    results.port = table.Integer("port", 1, 65535, 0);
    if (results.port != 0 && !gateway_.proxies.empty()) {
      table.Fail("port", "a proxy returns results only to the port that the gateway sends from");
    }
    if (!table.Has("stream_id")) return;
    RequireStreamIds(table, "stream_id");
    results.stream_id = ReadStreamId(table, "stream_id", table.String("stream_id"));
  }

  void RequireStreamIds(const TomlTable& table, std::string_view key) const {
    if (gateway_.format != can::WireFormat::kIeee1722)
      table.Fail(key, "only format \"ieee1722\" has stream ids");
  }

  void ReadVehicles() {
    if (table_.Has("vehicle") == table_.Has("stream")) {
      table_.Fail("vehicle",
                  "give either `vehicle`, as an id or a table of source addresses, or `stream`, as a table "
                  "of stream ids");
    }
    if (table_.Has("stream")) {
      RequireStreamIds(table_, "stream");
      const TomlTable streams = table_.Table("stream");
      for (const std::string& key : streams.Keys()) {
        if (!gateway_.vehicle_by_stream.emplace(ReadStreamId(streams, key, key), AddLink(streams, key))
                 .second) {
          streams.Fail(key, "this stream id is listed twice");
        }
      }
    } else if (table_.HasTable("vehicle")) {
      const TomlTable sources = table_.Table("vehicle");
      for (const std::string& key : sources.Keys()) AddSource(sources, key);
    } else {
      gateway_.only_vehicle = AddLink(table_, "vehicle");
    }
    if (gateway_.links.empty())
      table_.Fail(table_.Has("stream") ? "stream" : "vehicle", "the table is empty");
  }

  void AddSource(const TomlTable& sources, const std::string& key) {
    const auto address = IpAddress::Parse(key);
    if (!address)
      sources.Fail(key, Quoted(key) + " is not an IP address; write one in quotes, as \"10.8.0.17\"");
    const auto allows_it = [&address](const Network& network) { return network.Contains(*address); };
    if (!gateway_.allow.empty() && std::ranges::none_of(gateway_.allow, allows_it)) {
      sources.Fail(key, "this address is outside the gateway's `allow` list");
    }
    if (!gateway_.vehicle_by_source.emplace(*address, AddLink(sources, key)).second) {
      sources.Fail(key, "this address is listed twice");
    }
  }

  /// Returns the vehicle's id, which is the value of `key`.
  std::string AddLink(const TomlTable& table, std::string_view key) {
    std::string id = table.String(key);
    const auto vehicle = config_.vehicles.find(id);
    if (vehicle == config_.vehicles.end())
      table.Fail(key, "there is no [[vehicle]] with the id " + Quoted(id));
    const Profile& profile = *vehicle->second.profile;
    std::shared_ptr<const can::Binding>& binding = bindings_[&profile];
    if (!binding) {
      try {
        binding = can::LoadBinding(profile);
      } catch (const InputError& error) {
        table.Fail(key, fmt::format("vehicle {}: {}", Quoted(id), error.what()));
      }
      gateway_.warnings.insert(gateway_.warnings.end(), binding->warnings.begin(), binding->warnings.end());
    }
    for (const can::Part& part : binding->parts) {
      if (part.size > can::kMaxClassicBytes && gateway_.format == can::WireFormat::kThirteenByte) {
        table_.Fail("format", fmt::format("{} is a CAN FD message, which this format cannot carry",
                                          part.Description()));
      }
    }
    if (gateway_.results) CheckResultIds(gateway_.results->first_id, profile, *binding);
    const double wait_ms = table_.Number("reorder_wait_ms", 0, 2000, can::kDefaultReorderWaitS * 1e3);
    gateway_.links[id] = {gateway_.format, binding, profile.sample_rate_hz, wait_ms * 1e-3};
    return id;
  }

  void CheckResultIds(std::uint32_t first_id, const Profile& profile, const can::Binding& binding) const {
    const bool extended = first_id > can::kMaxStandardId;
    const std::uint32_t last_id = can::LastResultId(first_id, profile.axles.size());
    if (last_id > (extended ? can::kMaxExtendedId : can::kMaxStandardId)) {
      table_.Fail("results",
                  fmt::format("first_id is too high: the last message would have id 0x{:X}", last_id));
    }
    for (std::uint32_t id = first_id; id <= last_id; id += can::ResultIdStep(first_id)) {
      for (const can::Part& part : binding.parts) {
        if (part.extended != extended || ((part.id ^ id) & part.id_mask) != 0) continue;
        table_.Fail("results", fmt::format("result id 0x{:X} would pass for {}; choose another first_id", id,
                                           part.Description()));
      }
    }
  }

  const Config& config_;
  const TomlTable& table_;
  BindingCache& bindings_;
  GatewayConfig gateway_;
};

}  // namespace

std::vector<GatewayConfig> ReadGatewayConfigs(const Config& config) {
  std::vector<GatewayConfig> gateways;
  BindingCache bindings;
  for (const TomlTable& table : config.root.Tables("gateway")) {
    GatewayConfig gateway = GatewayReader(config, table, bindings).Read();
    if (gateway.listen.port != 0 &&
        std::ranges::count(gateways, gateway.listen, &GatewayConfig::listen) != 0) {
      table.Fail(
          "listen",
          "another [[gateway]] listens here; to share a port, make `vehicle` a table of source addresses");
    }
    gateways.push_back(std::move(gateway));
  }
  return gateways;
}

}  // namespace strutd::server::udp
