#pragma once

#include <memory>

#include "server/outputs/push/output_config.h"
#include "server/outputs/push/output_metrics.h"
#include "server/outputs/push/output_sender.h"

namespace strutd::server {

class Fleet;

/// Has a thread that keeps the connection, the status and the live rows going, whatever the store does and
/// whichever node sends the records. Throws DeliveryError.
[[nodiscard]] std::unique_ptr<OutputSender> MakeMqttSender(const OutputSettings& settings, Fleet& fleet,
                                                           OutputMetrics& metrics);

}  // namespace strutd::server
