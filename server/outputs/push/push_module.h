#pragma once

#include <memory>

#include "server/module.h"

namespace strutd::server {

class RecordStore;

/// Runs the [[output]] tables, which send the records of `store` to brokers and webhooks.
[[nodiscard]] std::unique_ptr<Module> MakePushModule(std::shared_ptr<RecordStore> store);

}  // namespace strutd::server
