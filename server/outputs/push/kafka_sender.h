#pragma once

#include <memory>

#include "server/outputs/push/output_config.h"
#include "server/outputs/push/output_sender.h"

namespace strutd::server {

/// An idempotent producer that keys each record by its vehicle. Throws DeliveryError.
[[nodiscard]] std::unique_ptr<OutputSender> MakeKafkaSender(const OutputSettings& settings);

}  // namespace strutd::server
