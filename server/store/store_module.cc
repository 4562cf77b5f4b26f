#include "server/store/store_module.h"

#include <tuple>

#include "server/fleet/fleet.h"
#include "server/store/record_service.h"
#include "server/store/record_store.h"
#include "server/store/store_config.h"

namespace strutd::server {
namespace {

class StoreModule final : public Module {
 public:
  explicit StoreModule(std::shared_ptr<RecordStore> store) : store_(std::move(store)) {}

  [[nodiscard]] std::vector<std::string_view> Keys() const override { return {"store"}; }

  void Check(const Config& config) const override {
    std::ignore = ReadStoreOptions(config);
    std::ignore = ReadStoreAddress(config);
  }

  void Start(const Config& config, const Services& services) override {
    const StoreAddress address = ReadStoreAddress(config);
    store_->Open(address, ReadStoreOptions(config), services.metrics);
    if (address.IsInMemory()) {
      LogWarning(
          "state_dir is not set, so events, cycles and saved vehicles are kept in memory and lost at exit");
    }
    services.fleet.SetStore(*store_);
    AddRecordService(services.rpc, *store_);
  }

  void Reload(const Config& config) override {
    store_->SetOptions(ReadStoreOptions(config));
    const StoreAddress address = ReadStoreAddress(config);
    const StoreAddress& open = store_->Database().Address();
    if (address.url != open.url || address.password_file != open.password_file)
      LogWarning("a change of store.url or store.password_file needs a restart");
  }

  void Stop() override { store_->Close(); }

 private:
  std::shared_ptr<RecordStore> store_;
};

}  // namespace

std::unique_ptr<Module> MakeStoreModule(std::shared_ptr<RecordStore> store) {
  return std::make_unique<StoreModule>(std::move(store));
}

}  // namespace strutd::server
