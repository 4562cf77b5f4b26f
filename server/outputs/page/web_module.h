#pragma once

#include <memory>

#include "server/module.h"

namespace strutd::server {

class RecordStore;

/// The live page. It comes after the module that opens `store`.
[[nodiscard]] std::unique_ptr<Module> MakeWebModule(std::shared_ptr<RecordStore> store);

}  // namespace strutd::server
