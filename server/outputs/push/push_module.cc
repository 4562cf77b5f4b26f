#include "server/outputs/push/push_module.h"

#include <algorithm>
#include <map>
#include <optional>
#include <tuple>

#include "server/outputs/push/kafka_sender.h"
#include "server/outputs/push/mqtt_sender.h"
#include "server/outputs/push/record_pump.h"
#include "server/outputs/push/webhook_sender.h"
#include "server/store/record_store.h"

namespace strutd::server {
namespace {

std::unique_ptr<OutputSender> MakeSender(const OutputSettings& settings, Fleet& fleet,
                                         OutputMetrics& metrics) {
  if (settings.kind == OutputKind::kMqtt) return MakeMqttSender(settings, fleet, metrics);
  return settings.kind == OutputKind::kKafka ? MakeKafkaSender(settings) : MakeWebhookSender(settings);
}

class PushModule final : public Module {
 public:
  explicit PushModule(std::shared_ptr<RecordStore> store) : store_(std::move(store)) {}

  [[nodiscard]] std::vector<std::string_view> Keys() const override { return {"output"}; }

  void Check(const Config& config) const override { std::ignore = ReadOutputs(config); }

  void Start(const Config& config, const Services& services) override {
    fleet_ = &services.fleet;
    registry_ = &services.metrics;
    Reload(config);
  }

  void Reload(const Config& config) override {
    const std::vector<OutputSettings> wanted = ReadOutputs(config);
    for (const OutputSettings& settings : wanted) {
      Output& output = outputs_.try_emplace(settings.name, *registry_, settings.name).first->second;
      if (!output.pump || output.pump->Settings() != settings) Restart(output, settings);
    }
    std::erase_if(outputs_, [&wanted](const auto& entry) {
      return std::ranges::count(wanted, entry.first, &OutputSettings::name) == 0;
    });
  }

  void Stop() override {
    store_->Database().GiveUpWaiting();
    for (const auto& [name, output] : outputs_) {
      if (output.pump) output.pump->RequestStop();
    }
    outputs_.clear();
  }

 private:
  struct Output {
    Output(prometheus::Registry& registry, const std::string& name) : metrics(registry, name) {}

    OutputMetrics metrics;
    std::unique_ptr<RecordPump> pump;
  };

  void Restart(Output& output, const OutputSettings& settings) {
    LogInfo("output {} sends to {}", settings.name, settings.servers.front().ToString());
    if (settings.kind == OutputKind::kWebhook && settings.signing_secret.empty())
      LogWarning("output {} has no secret_file, so its requests are not signed", settings.name);
    output.pump = std::make_unique<RecordPump>(
        settings, [this, settings, &output] { return MakeSender(settings, *fleet_, output.metrics); },
        *store_, output.metrics, std::move(output.pump));
  }

  std::shared_ptr<RecordStore> store_;
  Fleet* fleet_ = nullptr;
  prometheus::Registry* registry_ = nullptr;
  std::map<std::string, Output> outputs_;
};

}  // namespace

std::unique_ptr<Module> MakePushModule(std::shared_ptr<RecordStore> store) {
  return std::make_unique<PushModule>(std::move(store));
}

}  // namespace strutd::server
