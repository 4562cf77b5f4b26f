#pragma once

#include <memory>

#include "server/module.h"

namespace strutd::server {

/// Serves the [[gateway]] tables: CAN frames over UDP.
[[nodiscard]] std::unique_ptr<Module> MakeUdpModule();

}  // namespace strutd::server
