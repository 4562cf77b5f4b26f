#include "server/outputs/push/mqtt_sender.h"

#include <fmt/core.h>
#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <atomic>
#include <thread>

#include "proto/record_fields.h"
#include "server/outputs/push/live_rows.h"
#include "server/outputs/push/mqtt_connection.h"
#include "server/support/process/threads.h"

namespace strutd::server {
namespace {

// Less than the 20 that brokers commonly allow, so that a warning never queues behind live rows.
constexpr std::size_t kMaxUnansweredLiveRows = 16;
constexpr int kReconnectPauseMs = 1000;

/// The id as one level of a topic, with what MQTT reserves or forbids written %XX, as in a URL.
std::string TopicLevel(std::string_view id) {
  const bool is_allowed = mosquitto_validate_utf8(id.data(), static_cast<int>(id.size())) == MOSQ_ERR_SUCCESS;
  std::string level;
  for (const char letter : id) {
    const auto byte = static_cast<unsigned char>(letter);
    const bool is_reserved = std::string_view("/+#%").find(letter) != std::string_view::npos;
    const bool is_forbidden = !is_allowed && (byte < ' ' || byte > '~');
    level += is_reserved || is_forbidden ? fmt::format("%{:02X}", byte) : std::string(1, letter);
  }
  return level;
}

/// Wakes a thread that polls.
class Doorbell {
 public:
  Doorbell() {
    if (descriptor_ < 0) throw DeliveryError("there is no file descriptor left");
  }
  Doorbell(const Doorbell&) = delete;
  Doorbell& operator=(const Doorbell&) = delete;
  ~Doorbell() { close(descriptor_); }

  [[nodiscard]] int Descriptor() const { return descriptor_; }
  void Ring() const { eventfd_write(descriptor_, 1); }
  void Silence() const {
    eventfd_t count = 0;
    eventfd_read(descriptor_, &count);
  }

 private:
  const int descriptor_ = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
};

class MqttSender final : public OutputSender {
 public:
  MqttSender(OutputSettings settings, Fleet& fleet, OutputMetrics& metrics)
      : settings_(std::move(settings)),
        live_rows_(fleet, settings_, metrics, [this] { doorbell_.Ring(); }),
        thread_([this] { Run(); }) {}

  ~MqttSender() override {
    must_stop_ = true;
    doorbell_.Ring();
  }

  void Send(std::span<const v1::Record> records, DeliveryProgress& progress) override {
    std::vector<std::shared_ptr<Message>> messages;
    for (const v1::Record& record : records) {
      messages.push_back(std::make_shared<Message>(Message{
          Topic(record.vehicle_id(), record.has_event() ? "events" : "cycles"), wire::ToJson(record)}));
    }
    MutexLock lock(mutex_);
    if (!fault_.empty()) throw DeliveryError(fault_);
    outbox_.assign(messages.begin(), messages.end());
    const int connection = lost_connections_;
    lock.Unlock();
    doorbell_.Ring();
    for (const auto& message : messages) {
      const int reason = Await(*message, connection, progress);
      if (reason < MqttConnection::kFirstFailure) {
        progress.Settle("");
      } else if (reason == MQTT_RC_PACKET_TOO_LARGE || reason == MQTT_RC_TOPIC_NAME_INVALID ||
                 reason == MQTT_RC_PAYLOAD_FORMAT_INVALID) {
        progress.Settle(mosquitto_reason_string(reason));
      } else {
        throw DeliveryError(
            fmt::format("the broker refuses {}: {}", message->topic, mosquitto_reason_string(reason)));
      }
    }
  }

  void Idle() override {
    const MutexLock lock(mutex_);
    if (!fault_.empty()) throw DeliveryError(fault_);
  }

 private:
  struct Message {
    std::string topic;
    std::string payload;
    std::optional<int> reason{};  ///< Under mutex_.
  };

  [[nodiscard]] std::string Topic(std::string_view vehicle_id, std::string_view leaf) const {
    return fmt::format("{}/{}/{}", settings_.topic, TopicLevel(vehicle_id), leaf);
  }

  int Await(const Message& message, int connection, DeliveryProgress& progress) {
    const auto deadline = std::chrono::steady_clock::now() + settings_.timeout;
    while (true) {
      progress.Tick();
      const auto now = std::chrono::steady_clock::now();
      MutexLock lock(mutex_);
      if (!message.reason) lock.WaitUntil(answered_, now + DeliveryProgress::kTickPeriod);
      if (message.reason) return *message.reason;
      if (connection != lost_connections_)
        throw DeliveryError(fault_.empty() ? "the connection broke" : fault_);
      if (now > deadline) {
        fault_ = "the broker does not confirm";
        doorbell_.Ring();
        throw DeliveryError(fault_);
      }
    }
  }

  void Run() {
    NameThisThread("output-mqtt");
    while (!must_stop_) {
      try {
        Serve(*Connect());
      } catch (const DeliveryError& error) {
        const MutexLock lock(mutex_);
        fault_ = error.what();
        ++lost_connections_;
        outbox_.clear();
        answered_.notify_one();
      }
      // Live rows ring no more once one waits.
      const auto end = std::chrono::steady_clock::now() + std::chrono::milliseconds(kReconnectPauseMs);
      for (doorbell_.Silence(); !must_stop_ && std::chrono::steady_clock::now() < end; doorbell_.Silence()) {
        pollfd wait{doorbell_.Descriptor(), POLLIN, 0};
        poll(&wait, 1, kReconnectPauseMs);
      }
    }
  }

  /// Without blocking, the library tries only a name's first address. So this tries each family in turn.
  std::unique_ptr<MqttConnection> Connect() {
    if (settings_.servers.front().host.find(':') != std::string::npos) return ConnectFrom("::");
    try {
      return ConnectFrom("0.0.0.0");
    } catch (const DeliveryError& ipv4_error) {
      try {
        return ConnectFrom("::");
      } catch (const DeliveryError&) {
        throw DeliveryError(ipv4_error.what());
      }
    }
  }

  std::unique_ptr<MqttConnection> ConnectFrom(const char* local_address) {
    live_rows_.DropAll();
    auto connection = std::make_unique<MqttConnection>(settings_, local_address);
    while (!must_stop_ && !connection->IsAccepted()) {
      connection->Turn(doorbell_.Descriptor());
      doorbell_.Silence();
    }
    return connection;
  }

  void Serve(MqttConnection& connection) {
    if (must_stop_) return;
    connection.Publish(settings_.status_topic, "online", /*retain=*/true, nullptr);
    MutexLock lock(mutex_);
    fault_.clear();
    lock.Unlock();
    while (!must_stop_) {
      PublishWaiting(connection);
      connection.Turn(doorbell_.Descriptor());
      doorbell_.Silence();
    }
  }

  void PublishWaiting(MqttConnection& connection) {
    MutexLock lock(mutex_);
    if (!fault_.empty()) throw DeliveryError(fault_);
    const auto messages = std::exchange(outbox_, {});
    lock.Unlock();
    for (const auto& message : messages) {
      connection.Publish(message->topic, message->payload, /*retain=*/false, [this, message](int reason) {
        const MutexLock answer_lock(mutex_);
        message->reason = reason;
        answered_.notify_one();
      });
    }
    while (connection.UnansweredCount() < kMaxUnansweredLiveRows) {
      const LiveRow* row = live_rows_.Next();
      if (row == nullptr) return;
      connection.Publish(Topic(row->vehicle->id, "live"), row->ToJson(), /*retain=*/false, nullptr);
    }
  }

  const OutputSettings settings_;
  Doorbell doorbell_;
  LiveRows live_rows_;
  std::atomic<bool> must_stop_ = false;
  Mutex mutex_;
  std::condition_variable answered_;
  std::vector<std::shared_ptr<Message>> outbox_ STRUTD_GUARDED_BY(mutex_);
  std::string fault_ STRUTD_GUARDED_BY(mutex_);  ///< From a failure until the next connection is accepted.
  int lost_connections_ STRUTD_GUARDED_BY(mutex_) = 0;
  std::jthread thread_;
};

}  // namespace

std::unique_ptr<OutputSender> MakeMqttSender(const OutputSettings& settings, Fleet& fleet,
                                             OutputMetrics& metrics) {
  return std::make_unique<MqttSender>(settings, fleet, metrics);
}

}  // namespace strutd::server
