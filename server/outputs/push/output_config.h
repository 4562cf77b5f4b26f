#pragma once

#include <chrono>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace strutd {
class TomlTable;
}

namespace strutd::server {

struct Config;

enum class OutputKind { kMqtt, kKafka, kWebhook };

struct HostAndPort {
  std::string host;  ///< Without brackets.
  int port = 0;

  [[nodiscard]] std::string ToString() const;
  bool operator==(const HostAndPort&) const = default;
};

/// One [[output]] table, as docs/outputs.md describes it. It holds the text of the files that it names, so
/// that a reload notices a new password or certificate.
struct OutputSettings {
  std::string name;
  OutputKind kind = OutputKind::kMqtt;
  std::string url;                   ///< Never logged, since a webhook's path may be a secret.
  std::vector<HostAndPort> servers;  ///< Several only for Kafka.
  std::chrono::milliseconds timeout{};
  bool starts_with_oldest = true;

  std::vector<std::string> vehicles;  ///< Patterns; empty for all.
  bool sends_events = true;
  bool sends_cycles = true;
  int min_severity = 0;  ///< A value of strutd.v1.Severity.

  bool uses_tls = false;
  std::filesystem::path ca_file;  ///< Empty for the system's authorities.
  std::filesystem::path certificate_file;
  std::filesystem::path key_file;
  std::string tls_files_text;
  std::string username;
  std::string password;

  std::string topic;  ///< Kafka's topic, or the start of MQTT's.
  // MQTT.
  std::string client_id;
  std::string status_topic;
  double live_rate_hz = 0;
  bool speaks_mqtt5 = true;
  // Kafka.
  bool sends_protobuf = false;
  std::string sasl_mechanism;
  // Webhooks.
  std::string signing_secret;
  std::string bearer_token;

  [[nodiscard]] bool WantsVehicle(std::string_view vehicle_id) const;
  [[nodiscard]] bool StaysOnLoopback() const;
  bool operator==(const OutputSettings&) const = default;
};

/// Throws InputError.
[[nodiscard]] std::vector<OutputSettings> ReadOutputs(const Config& config);

}  // namespace strutd::server
