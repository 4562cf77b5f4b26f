#include "server/support/config/config.h"

#include <sched.h>

#include <algorithm>
#include <array>

#include "server/support/config/access_config.h"
#include "server/support/config/vehicle_config.h"

namespace strutd::server {
namespace {

constexpr std::int64_t kMillion = 1'000'000;

LogSettings ReadLog(const TomlTable& table) {
  table.AllowOnly({"level", "format"});
  const std::vector<std::string_view> levels = {"debug", "info", "warning", "error"};
  const std::string level = table.Choice("level", levels, "info");
  return {static_cast<LogLevel>(std::ranges::find(levels, level) - levels.begin()),
          table.Choice("format", {"text", "json"}, "text") == "json"};
}

Limits ReadLimits(const TomlTable& table) {
  struct Key {
    std::string_view name;
    std::size_t Limits::*member;
    std::int64_t min;
    std::int64_t max;
  };
  constexpr std::int64_t kKiB = 1024;
  constexpr std::int64_t kMiB = 1024 * kKiB;
  constexpr std::int64_t kTiB = kMiB * kMiB;
  constexpr std::array<Key, 17> kKeys = {{
      {"message_bytes", &Limits::message_bytes, kKiB, 256 * kMiB},
      {"batch_samples", &Limits::batch_samples, 1, kMillion},
      {"id_bytes", &Limits::id_bytes, 1, kKiB},
      {"vehicles", &Limits::vehicles, 0, kMillion},
      {"vehicles_per_identity", &Limits::vehicles_per_identity, 1, kMillion},
      {"connections", &Limits::connections, 1, kMillion},
      {"connections_per_address", &Limits::connections_per_address, 1, kMillion},
      {"streams", &Limits::streams, 1, kMillion},
      {"streams_per_identity", &Limits::streams_per_identity, 1, kMillion},
      {"subscribers", &Limits::subscribers, 1, kMillion},
      {"subscribers_per_identity", &Limits::subscribers_per_identity, 1, kMillion},
      {"queries", &Limits::queries, 1, kMillion},
      {"queries_per_identity", &Limits::queries_per_identity, 1, kMillion},
      {"subscriber_queue_bytes", &Limits::subscriber_queue_bytes, kKiB, kTiB},
      {"kept_reply_bytes", &Limits::kept_reply_bytes, 0, kTiB},
      {"kept_reply_bytes_per_vehicle", &Limits::kept_reply_bytes_per_vehicle, 0, kTiB},
      {"transport_bytes", &Limits::transport_bytes, 16 * kMiB, kTiB},
  }};
  std::vector<std::string_view> names = {"sample_rate_hz"};
  for (const Key& key : kKeys) names.push_back(key.name);
  table.AllowOnly(names);

  Limits limits;
  for (const Key& key : kKeys)
    limits.*key.member = table.Integer(key.name, key.min, key.max, limits.*key.member);
  limits.sample_rate_hz =
      table.Number("sample_rate_hz", kMinSampleRateHz, kMaxSampleRateHz, limits.sample_rate_hz);
  return limits;
}

/// The cores that the process may use.
std::int64_t DefaultThreads() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof(cores), &cores) == 0 ? std::clamp(CPU_COUNT(&cores), 1, 16) : 1;
}

GrpcSettings ReadGrpc(const Config& config) {
  const TomlTable table = config.root.Table("grpc");
  table.AllowOnly({"listen", "threads", "keepalive_interval_s", "keepalive_timeout_s", "shutdown_delay_s",
                   "allow_unauthenticated", "allow_plaintext"});
  GrpcSettings grpc;
  grpc.listen = ReadListenAddress(table, "127.0.0.1:50051");
  grpc.threads = table.Integer("threads", 1, 256, DefaultThreads());
  grpc.keepalive_interval_s = table.Number("keepalive_interval_s", 1, 3600, grpc.keepalive_interval_s);
  grpc.keepalive_timeout_s = table.Number("keepalive_timeout_s", 1, 3600, grpc.keepalive_timeout_s);
  grpc.shutdown_delay_s = table.Number("shutdown_delay_s", 0, 1.5, grpc.shutdown_delay_s);
  RequireProtection(config, table, grpc.listen, config.tls.has_value());
  return grpc;
}

MetricsSettings ReadMetrics(const TomlTable& table) {
  table.AllowOnly({"listen", "max_vehicles"});
  MetricsSettings metrics;
  metrics.listen = ReadListenAddress(table, "127.0.0.1:9464");
  metrics.max_vehicles = table.Integer("max_vehicles", 0, kMillion, metrics.max_vehicles);
  return metrics;
}

/// A reload that applied the rest and left these as they were would have checked its protections against
/// listeners that do not exist.
void RequireSameListeners(const Config& config, const Config& previous) {
  const auto keep = [](bool same, const TomlTable& table, std::string_view key) {
    if (!same) table.Fail(key, fmt::format("a change of {} needs a restart", key));
  };
  const TomlTable grpc = config.root.Table("grpc");
  keep(config.grpc.listen == previous.grpc.listen, grpc, "listen");
  keep(config.grpc.threads == previous.grpc.threads || !grpc.Has("threads"), grpc, "threads");
  keep(config.grpc.keepalive_interval_s == previous.grpc.keepalive_interval_s, grpc, "keepalive_interval_s");
  keep(config.grpc.keepalive_timeout_s == previous.grpc.keepalive_timeout_s, grpc, "keepalive_timeout_s");
  keep(config.metrics.listen == previous.metrics.listen, config.root.Table("metrics"), "listen");
  keep(config.state_dir == previous.state_dir, config.root, "state_dir");
  keep(config.tls.has_value() == previous.tls.has_value(), config.root, "tls");
  if (!config.tls || !previous.tls) return;
  const TomlTable tls = config.root.Table("tls");
  keep(config.tls->client_ca.empty() == previous.tls->client_ca.empty(), tls, "client_ca");
  keep(config.tls->require_client_certificate == previous.tls->require_client_certificate, tls,
       "require_client_certificate");
}

}  // namespace

Config ReadConfig(const TomlTable& root, const std::vector<std::string_view>& module_keys,
                  const Config* previous) {
  std::vector<std::string_view> keys = {"state_dir", "profiles", "log",   "grpc",    "metrics", "tls",
                                        "identity",  "limits",   "fleet", "monitor", "vehicle"};
  keys.insert(keys.end(), module_keys.begin(), module_keys.end());
  root.AllowOnly(keys);

  Config config(root);
  if (root.Has("state_dir")) config.state_dir = root.Path("state_dir");
  config.log = ReadLog(root.Table("log"));
  config.limits = ReadLimits(root.Table("limits"));
  ReadAccessConfig(config);
  config.grpc = ReadGrpc(config);
  config.metrics = ReadMetrics(root.Table("metrics"));
  ReadVehicleConfig(config, previous);
  if (previous) RequireSameListeners(config, *previous);
  return config;
}

}  // namespace strutd::server
