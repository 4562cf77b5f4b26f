#include "server/store/store_module.h"

#include <csignal>

#include "server/fleet/fleet.h"
#include "server/store/record_service.h"
#include "server/store/record_store.h"

namespace strutd::server {
namespace {

StoreOptions ReadStoreOptions(const Config& config) {
  const TomlTable table = config.root.Table("store");
  table.AllowOnly({"max_records", "max_age_days", "max_queued_records"});
  StoreOptions options;
  options.max_records = table.Integer("max_records", 1, 1'000'000'000, options.max_records);
  options.max_age_days = table.Number("max_age_days", 0, 36'500, options.max_age_days);
  options.max_queued_records = table.Integer("max_queued_records", 1, 10'000'000, options.max_queued_records);
  return options;
}

class StoreModule final : public Module {
 public:
  explicit StoreModule(std::shared_ptr<RecordStore> store) : store_(std::move(store)) {}

  [[nodiscard]] std::vector<std::string_view> Keys() const override { return {"store"}; }

  void Check(const Config& config) const override { ReadStoreOptions(config); }

  void Start(const Config& config, const Services& services) override {
    // A limit on file size then fails a write as a full disk does, and does not end the process.
    std::signal(SIGXFSZ, SIG_IGN);
    store_->Open(config.state_dir, ReadStoreOptions(config), services.metrics);
    if (config.state_dir.empty()) {
      LogWarning("state_dir is not set, so events and cycles are kept in memory and lost at exit");
    }
    services.fleet.AddRecordListener(*store_);
    AddRecordService(services.rpc, *store_);
  }

  void Reload(const Config& config) override { store_->SetOptions(ReadStoreOptions(config)); }

  void Stop() override { store_->Close(); }

 private:
  std::shared_ptr<RecordStore> store_;
};

}  // namespace

std::unique_ptr<Module> MakeStoreModule(std::shared_ptr<RecordStore> store) {
  return std::make_unique<StoreModule>(std::move(store));
}

}  // namespace strutd::server
