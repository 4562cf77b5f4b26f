#include "server/outputs/push/mqtt_connection.h"

#include <fmt/core.h>
#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <poll.h>

#include <array>
#include <system_error>

#include "server/outputs/push/output_sender.h"

namespace strutd::server {

MqttConnection::MqttConnection(const OutputSettings& settings, const char* local_address)
    : settings_(settings),
      connect_deadline_(std::chrono::steady_clock::now() + settings.timeout),
      client_(nullptr, mosquitto_destroy) {
  constexpr int kKeepaliveS = 10;
  constexpr std::string_view kWill = "offline";
  static const int kStart = mosquitto_lib_init();
  Require(kStart);
  client_.reset(mosquitto_new(settings.client_id.c_str(), /*clean_session=*/true, this));
  Require(client_ ? MOSQ_ERR_SUCCESS : MOSQ_ERR_ERRNO);
  mosquitto* client = client_.get();
  SetCallbacks();
  Require(mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION,
                               settings.speaks_mqtt5 ? MQTT_PROTOCOL_V5 : MQTT_PROTOCOL_V311));
  Require(mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1));
  Require(mosquitto_will_set(client, settings.status_topic.c_str(), kWill.size(), kWill.data(), /*qos=*/1,
                             /*retain=*/true));
  if (!settings.username.empty()) {
    Require(mosquitto_username_pw_set(client, settings.username.c_str(),
                                      settings.password.empty() ? nullptr : settings.password.c_str()));
  }
  if (settings.uses_tls) SetTls();
  const HostAndPort& broker = settings.servers.front();
  Require(mosquitto_connect_bind_async(client, broker.host.c_str(), broker.port, kKeepaliveS, local_address));
}

void MqttConnection::SetTls() {
  const auto or_null = [](const std::filesystem::path& file) {
    return file.empty() ? nullptr : file.c_str();
  };
  const bool has_own_ca = !settings_.ca_file.empty();
  Require(mosquitto_tls_set(
      client_.get(), or_null(settings_.ca_file), has_own_ca ? nullptr : "/etc/ssl/certs",
      or_null(settings_.certificate_file), or_null(settings_.key_file),
      [](char* /*passphrase*/, int /*size*/, int /*writing*/, void* /*self*/) { return 0; }));
}

void MqttConnection::SetCallbacks() {
  mosquitto_connect_callback_set(client_.get(), [](mosquitto* /*client*/, void* self, int answer) {
    static_cast<MqttConnection*>(self)->connect_answer_ = answer;
  });
  mosquitto_publish_v5_callback_set(client_.get(), [](mosquitto* /*client*/, void* self, int id, int reason,
                                                      const mosquitto_property* /*properties*/) {
    const auto entry = static_cast<MqttConnection*>(self)->unanswered_.extract(id);
    if (entry && entry.mapped()) entry.mapped()(reason);
  });
  // Only its log says why TLS failed.
  mosquitto_log_callback_set(client_.get(),
                             [](mosquitto* /*client*/, void* self, int level, const char* line) {
                               std::string& error = static_cast<MqttConnection*>(self)->logged_error_;
                               if (level == MOSQ_LOG_ERR && error.empty()) error = line;
                             });
}

void MqttConnection::Turn(int wake_descriptor) {
  // mosquitto_loop() uses select(), which fails once the daemon has over 1,024 descriptors.
  mosquitto* client = client_.get();
  std::array<pollfd, 2> waits = {{{mosquitto_socket(client), POLLIN, 0}, {wake_descriptor, POLLIN, 0}}};
  if (mosquitto_want_write(client)) waits[0].events |= POLLOUT;
  poll(waits.data(), waits.size(), 1000);
  if ((waits[0].revents & ~POLLOUT) != 0) Require(mosquitto_loop_read(client, 1));
  if ((waits[0].revents & POLLOUT) != 0) Require(mosquitto_loop_write(client, 1));
  Require(mosquitto_loop_misc(client));
  // During the handshake of TLS, the library takes a dead socket for a slow one.
  if ((waits[0].revents & (POLLHUP | POLLERR)) != 0) Require(MOSQ_ERR_CONN_LOST);
  if (!connect_answer_ && std::chrono::steady_clock::now() > connect_deadline_)
    throw DeliveryError("the broker does not answer");
}

void MqttConnection::Publish(const std::string& topic, const std::string& payload, bool retain,
                             OnAnswer on_answer) {
  int id = 0;
  const int code = mosquitto_publish(client_.get(), &id, topic.c_str(), static_cast<int>(payload.size()),
                                     payload.data(), /*qos=*/1, retain);
  if (code == MOSQ_ERR_OVERSIZE_PACKET) {
    if (on_answer) on_answer(MQTT_RC_PACKET_TOO_LARGE);
    return;
  }
  Require(code);
  unanswered_.emplace(id, std::move(on_answer));
}

void MqttConnection::Require(int code) const {
  if (code == MOSQ_ERR_SUCCESS) return;
  if (const int answer = connect_answer_.value_or(0); answer != 0) {
    throw DeliveryError(fmt::format(
        "the broker refuses the connection: {}{}",
        settings_.speaks_mqtt5 ? mosquitto_reason_string(answer) : mosquitto_connack_string(answer),
        answer == MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION ? R"(; set mqtt_version = "3.1.1")" : ""));
  }
  if (!logged_error_.empty()) throw DeliveryError(logged_error_);
  throw DeliveryError(code == MOSQ_ERR_ERRNO ? std::generic_category().message(errno)
                                             : mosquitto_strerror(code));
}

}  // namespace strutd::server
