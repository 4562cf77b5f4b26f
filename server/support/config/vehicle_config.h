#pragma once

#include "server/support/config/config.h"

namespace strutd::server {

/// Fills in the profiles, the defaults and the vehicles, from `profiles`, [fleet], [monitor] and [[vehicle]].
/// `config.limits` must be in place. Throws InputError.
void ReadVehicleConfig(Config& config, const Config* previous);

}  // namespace strutd::server
