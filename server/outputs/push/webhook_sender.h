#pragma once

#include <memory>

#include "server/outputs/push/output_config.h"
#include "server/outputs/push/output_sender.h"

namespace strutd::server {

/// Posts one record at a time, over one connection. Throws DeliveryError.
[[nodiscard]] std::unique_ptr<OutputSender> MakeWebhookSender(const OutputSettings& settings);

}  // namespace strutd::server
