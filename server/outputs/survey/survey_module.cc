#include "server/outputs/survey/survey_module.h"

#include "server/fleet/fleet.h"
#include "server/outputs/survey/survey_service.h"
#include "server/outputs/survey/survey_store.h"
#include "server/outputs/survey/survey_watcher.h"

namespace strutd::server {
namespace {

SurveySettings ReadSurveySettings(const Config& config) {
  const TomlTable incidents = config.root.Table("incidents");
  incidents.AllowOnly({"enabled", "max_megabytes"});
  return {survey::ReadRoadSettings(config.root.Table("roads")),
          survey::ReadReportSettings(config.root.Table("report")), incidents.Boolean("enabled", true),
          static_cast<std::int64_t>(1e6 * incidents.Number("max_megabytes", 0.1, 100'000, 500))};
}

class SurveyModule final : public Module {
 public:
  explicit SurveyModule(std::shared_ptr<SurveyStore> store) : store_(std::move(store)) {}

  [[nodiscard]] std::vector<std::string_view> Keys() const override {
    return {"roads", "report", "incidents"};
  }

  void Check(const Config& config) const override { ReadSurveySettings(config); }

  void Start(const Config& config, const Services& services) override {
    store_->Open(ReadSurveySettings(config), services.fleet, services.metrics);
    services.fleet.AddWatcher(
        [&store = *store_](const auto& vehicle) { return MakeSurveyWatcher(store, vehicle); });
    AddSurveyService(services.rpc, *store_);
  }

  void Reload(const Config& config) override { store_->SetSettings(ReadSurveySettings(config)); }

  void Stop() override { store_->Close(); }

 private:
  std::shared_ptr<SurveyStore> store_;
};

}  // namespace

std::unique_ptr<Module> MakeSurveyModule(std::shared_ptr<SurveyStore> store) {
  return std::make_unique<SurveyModule>(std::move(store));
}

}  // namespace strutd::server
