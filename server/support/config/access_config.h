#pragma once

#include "server/support/config/config.h"

namespace strutd::server {

/// Fills in `config.tls` and `config.identities` from [tls] and [[identity]]. Throws InputError.
void ReadAccessConfig(Config& config);

}  // namespace strutd::server
