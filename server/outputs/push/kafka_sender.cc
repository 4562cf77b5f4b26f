#include "server/outputs/push/kafka_sender.h"

#include <fmt/core.h>
#include <librdkafka/rdkafka.h>

#include <array>
#include <optional>
#include <unordered_set>

#include "proto/record_fields.h"

namespace strutd::server {
namespace {

std::vector<std::pair<std::string, std::string>> ProducerProperties(const OutputSettings& settings) {
  std::string brokers;
  for (const HostAndPort& server : settings.servers)
    brokers += (brokers.empty() ? "" : ",") + server.ToString();
  std::vector<std::pair<std::string, std::string>> properties = {
      {"bootstrap.servers", brokers},
      {"client.id", "strutd"},
      {"enable.idempotence", "true"},
      // A record that timed out by itself could be overtaken by the next one of its vehicle.
      {"message.timeout.ms", "0"},
      {"partitioner", "murmur2_random"},  // As Java's clients do.
      {"linger.ms", "1"},
      {"socket.nagle.disable", "true"},
      {"socket.keepalive.enable", "true"},
      {"reconnect.backoff.max.ms", "1000"},
      {"ssl.endpoint.identification.algorithm", "https"}};
  if (settings.username.empty()) {
    properties.emplace_back("security.protocol", settings.uses_tls ? "ssl" : "plaintext");
  } else {
    properties.insert(properties.end(),
                      {{"security.protocol", settings.uses_tls ? "sasl_ssl" : "sasl_plaintext"},
                       {"sasl.mechanism", settings.sasl_mechanism},
                       {"sasl.username", settings.username},
                       {"sasl.password", settings.password}});
  }
  if (!settings.ca_file.empty()) properties.emplace_back("ssl.ca.location", settings.ca_file);
  if (!settings.certificate_file.empty()) {
    properties.emplace_back("ssl.certificate.location", settings.certificate_file);
    properties.emplace_back("ssl.key.location", settings.key_file);
  }
  return properties;
}

class KafkaSender final : public OutputSender {
 public:
  explicit KafkaSender(OutputSettings settings) : settings_(std::move(settings)) { Connect(); }
  ~KafkaSender() override { Disconnect(); }

  void Send(std::span<const v1::Record> records, DeliveryProgress& progress) override {
    try {
      if (!producer_) Connect();
      while (!records.empty()) {
        // With two of one vehicle under way, the second could arrive although the first was refused.
        std::unordered_set<std::string_view> vehicles;
        std::size_t count = 0;
        while (count < records.size() && vehicles.insert(records[count].vehicle_id()).second) ++count;
        SendTogether(records.first(count), progress);
        records = records.subspan(count);
      }
    } catch (...) {
      // What the producer still holds would arrive beside the next attempt's copies.
      Disconnect();
      throw;
    }
  }

  void Idle() override {
    if (producer_) rd_kafka_poll(producer_.get(), 0);
  }

 private:
  using Outcome = std::optional<rd_kafka_resp_err_t>;

  static bool BlamesTheRecord(rd_kafka_resp_err_t code) {
    return code == RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE || code == RD_KAFKA_RESP_ERR_RECORD_LIST_TOO_LARGE ||
           code == RD_KAFKA_RESP_ERR_INVALID_RECORD;
  }

  /// It begins at once, so that the first record need not wait for the producer's id and the topic's leaders.
  void Connect() {
    std::array<char, 512> error{};
    std::unique_ptr<rd_kafka_conf_t, void (*)(rd_kafka_conf_t*)> conf(rd_kafka_conf_new(),
                                                                      rd_kafka_conf_destroy);
    for (const auto& [key, value] : ProducerProperties(settings_)) {
      if (rd_kafka_conf_set(conf.get(), key.c_str(), value.c_str(), error.data(), error.size()) !=
          RD_KAFKA_CONF_OK)
        throw DeliveryError(error.data());
    }
    rd_kafka_conf_set_opaque(conf.get(), this);
    rd_kafka_conf_set_log_cb(conf.get(), nullptr);
    rd_kafka_conf_set_error_cb(conf.get(),
                               [](rd_kafka_t* /*producer*/, int code, const char* cause, void* self) {
                                 if (code != RD_KAFKA_RESP_ERR__ALL_BROKERS_DOWN)
                                   static_cast<KafkaSender*>(self)->last_error_ = cause;
                               });
    rd_kafka_conf_set_dr_msg_cb(
        conf.get(), [](rd_kafka_t* /*producer*/, const rd_kafka_message_t* message, void* /*self*/) {
          *static_cast<Outcome*>(message->_private) = message->err;
        });
    producer_.reset(rd_kafka_new(RD_KAFKA_PRODUCER, conf.get(), error.data(), error.size()));
    if (!producer_) throw DeliveryError(error.data());
    std::ignore = conf.release();
    topic_.reset(rd_kafka_topic_new(producer_.get(), settings_.topic.c_str(), nullptr));
    if (topic_) return;
    Disconnect();
    throw DeliveryError(rd_kafka_err2str(rd_kafka_last_error()));
  }

  void Disconnect() {
    if (!producer_) return;
    rd_kafka_purge(producer_.get(), RD_KAFKA_PURGE_F_QUEUE | RD_KAFKA_PURGE_F_INFLIGHT);
    rd_kafka_poll(producer_.get(), 0);
    topic_.reset();
    producer_.reset();
  }

  void Produce(const v1::Record& record, Outcome& outcome) {
    outcome.reset();
    std::string value = settings_.sends_protobuf ? record.SerializeAsString() : wire::ToJson(record);
    const rd_kafka_resp_err_t code = rd_kafka_producev(
        producer_.get(), RD_KAFKA_VTYPE_RKT, topic_.get(), RD_KAFKA_VTYPE_MSGFLAGS, RD_KAFKA_MSG_F_COPY,
        RD_KAFKA_VTYPE_KEY, record.vehicle_id().data(), record.vehicle_id().size(), RD_KAFKA_VTYPE_VALUE,
        value.data(), value.size(), RD_KAFKA_VTYPE_HEADER, "type", record.has_event() ? "event" : "cycle",
        ssize_t{-1}, RD_KAFKA_VTYPE_OPAQUE, &outcome, RD_KAFKA_VTYPE_END);
    if (code != RD_KAFKA_RESP_ERR_NO_ERROR) outcome = code;
  }

  void SendTogether(std::span<const v1::Record> records, DeliveryProgress& progress) {
    outcomes_.assign(records.size(), std::nullopt);
    for (std::size_t i = 0; i < records.size(); ++i) Produce(records[i], outcomes_[i]);
    for (std::size_t i = 0; i < records.size(); ++i) {
      rd_kafka_resp_err_t code = Await(outcomes_[i], progress);
      if (BlamesTheRecord(code) && records.size() > 1) {
        // The brokers refuse a whole batch for one bad record, so each is tried again by itself.
        for (const Outcome& outcome : outcomes_) Await(outcome, progress);
        Produce(records[i], outcomes_[i]);
        code = Await(outcomes_[i], progress);
      }
      if (code != RD_KAFKA_RESP_ERR_NO_ERROR && !BlamesTheRecord(code))
        throw DeliveryError(rd_kafka_err2str(code));
      progress.Settle(code == RD_KAFKA_RESP_ERR_NO_ERROR ? "" : rd_kafka_err2str(code));
    }
    last_error_.clear();
  }

  rd_kafka_resp_err_t Await(const Outcome& outcome, DeliveryProgress& progress) {
    const auto deadline = std::chrono::steady_clock::now() + settings_.timeout;
    while (!outcome) {
      progress.Tick();
      if (std::chrono::steady_clock::now() > deadline) {
        // The library ends with how long the attempt took, which would have each one logged anew.
        const std::string cause = last_error_.substr(0, last_error_.find(" (after "));
        throw DeliveryError(cause.empty() ? "the brokers do not confirm; does the topic exist?" : cause);
      }
      rd_kafka_poll(producer_.get(), DeliveryProgress::kTickPeriod.count());
    }
    return *outcome;
  }

  const OutputSettings settings_;
  std::vector<Outcome> outcomes_;  ///< The library points into it until it has reported each.
  std::string last_error_;
  std::unique_ptr<rd_kafka_t, void (*)(rd_kafka_t*)> producer_{nullptr, rd_kafka_destroy};
  std::unique_ptr<rd_kafka_topic_t, void (*)(rd_kafka_topic_t*)> topic_{nullptr, rd_kafka_topic_destroy};
};

}  // namespace

std::unique_ptr<OutputSender> MakeKafkaSender(const OutputSettings& settings) {
  return std::make_unique<KafkaSender>(settings);
}

}  // namespace strutd::server
