#pragma once

#include "server/store/store_writer.h"
#include "server/support/config/config.h"

// The [store] table. Both throw InputError.
namespace strutd::server {

[[nodiscard]] StoreOptions ReadStoreOptions(const Config& config);
[[nodiscard]] StoreAddress ReadStoreAddress(const Config& config);

}  // namespace strutd::server
