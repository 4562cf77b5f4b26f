#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "server/outputs/push/output_config.h"

struct mosquitto;

namespace strutd::server {

/// One connection to a broker, for one thread. Every failure is a DeliveryError, and ends its use.
///
/// It is closed without a goodbye, so that the broker publishes the last will however the daemon ends.
class MqttConnection {
 public:
  /// Gets the broker's reason code, which is at least kFirstFailure if it did not take the message.
  using OnAnswer = std::function<void(int reason)>;
  static constexpr int kFirstFailure = 0x80;

  /// Starts to connect, from `local_address`, which chooses between IPv4 and IPv6.
  MqttConnection(const OutputSettings& settings, const char* local_address);

  [[nodiscard]] bool IsAccepted() const { return connect_answer_ == 0; }
  /// Reads and writes what it can, after waiting up to a second for that, or for `wake_descriptor`.
  void Turn(int wake_descriptor);

  /// With QoS 1.
  void Publish(const std::string& topic, const std::string& payload, bool retain, OnAnswer on_answer);
  [[nodiscard]] std::size_t UnansweredCount() const { return unanswered_.size(); }

 private:
  void SetTls();
  void SetCallbacks();
  void Require(int code) const;

  const OutputSettings& settings_;
  const std::chrono::steady_clock::time_point connect_deadline_;
  std::optional<int> connect_answer_;
  std::string logged_error_;
  std::map<int, OnAnswer> unanswered_;  ///< By message id.
  std::unique_ptr<mosquitto, void (*)(mosquitto*)> client_;
};

}  // namespace strutd::server
