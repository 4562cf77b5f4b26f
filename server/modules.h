#pragma once

#include <memory>
#include <vector>

#include "server/module.h"

namespace strutd::server {

/// Every module of the daemon, in the order in which they start.
[[nodiscard]] std::vector<std::unique_ptr<Module>> MakeModules();

}  // namespace strutd::server
