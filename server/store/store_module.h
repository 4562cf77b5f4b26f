#pragma once

#include <memory>

#include "server/module.h"

namespace strutd::server {

class RecordStore;

/// Opens `store` under state_dir, fills it from the fleet, and serves it over gRPC. It comes before the
/// modules that feed samples or read the store.
[[nodiscard]] std::unique_ptr<Module> MakeStoreModule(std::shared_ptr<RecordStore> store);

}  // namespace strutd::server
