#pragma once

#include <cstddef>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "core/model/profile.h"
#include "core/pipeline/pipeline.h"
#include "core/text/toml_table.h"
#include "server/support/access/access_control.h"
#include "server/support/access/tls_files.h"
#include "server/support/config/listen_address.h"
#include "server/support/log/log.h"

// The daemon's configuration, as docs/configuration.md describes it.
namespace strutd::server {

struct Limits {
  std::size_t message_bytes = std::size_t{4} << 20;
  std::size_t batch_samples = 10'000;
  std::size_t id_bytes = 128;
  double sample_rate_hz = kMaxSampleRateHz;
  std::size_t vehicles = 20'000;
  std::size_t vehicles_per_identity = 10'000;
  std::size_t connections = 16'384;
  std::size_t connections_per_address = 8192;
  std::size_t streams = 8192;
  std::size_t streams_per_identity = 2048;
  std::size_t subscribers = 256;
  std::size_t subscribers_per_identity = 64;
  std::size_t queries = 1024;
  std::size_t queries_per_identity = 64;
  std::size_t subscriber_queue_bytes = std::size_t{2} << 20;
  std::size_t kept_reply_bytes = std::size_t{256} << 20;
  std::size_t kept_reply_bytes_per_vehicle = std::size_t{8} << 20;
  std::size_t transport_bytes = std::size_t{512} << 20;
};

struct GrpcSettings {
  ListenAddress listen;
  std::size_t threads = 1;
  double keepalive_interval_s = 10;
  double keepalive_timeout_s = 10;
  double shutdown_delay_s = 0.2;  ///< For which health says NOT_SERVING before streams end.
};

struct MetricsSettings {
  ListenAddress listen;
  std::size_t max_vehicles = 500;  ///< With series of their own.
};

/// How a vehicle is estimated, unless its stream asks otherwise.
struct VehicleConfig {
  std::shared_ptr<const Profile> profile;
  Method method = Method::kObserver;
  double lookahead_s = kDefaultLookaheadS;
  MonitorThresholds thresholds;
};

struct Config {
  explicit Config(TomlTable file) : root(std::move(file)) {}

  TomlTable root;                   ///< The whole file, for the modules' tables.
  std::filesystem::path state_dir;  ///< Empty if it is not set.
  LogSettings log;
  GrpcSettings grpc;
  MetricsSettings metrics;
  std::optional<TlsSettings> tls;
  std::vector<IdentityRule> identities;
  Limits limits;
  double silent_after_s = 3;
  double expire_after_s = 600;
  double save_interval_s = 10;  ///< Of samples.
  VehicleConfig defaults;       ///< For vehicles that are not configured. It has no profile.
  /// By id. A reload keeps the Profile object of a profile that has not changed.
  std::map<std::string, VehicleConfig, std::less<>> vehicles;
  /// By name: those that a stream may ask for.
  std::map<std::string, std::shared_ptr<const Profile>, std::less<>> profiles;
  /// The names among them that are built in or listed. Each other is some configured vehicle's own.
  std::set<std::string, std::less<>> shared_profiles;
};

/// `module_keys` are the top-level keys that others read. `previous` is the configuration in force, if any.
/// Throws InputError.
[[nodiscard]] Config ReadConfig(const TomlTable& root, const std::vector<std::string_view>& module_keys,
                                const Config* previous = nullptr);

/// Fails at `table`'s `listen` key if `address` is beyond loopback and
///  - there are no identities, unless the table has `allow_unauthenticated = true`, or
///  - there are, but the listener is not `encrypted`, unless the table has `allow_plaintext = true`.
void RequireProtection(const Config& config, const TomlTable& table, const ListenAddress& address,
                       bool encrypted);

}  // namespace strutd::server
