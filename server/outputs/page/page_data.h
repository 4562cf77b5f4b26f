#pragma once

#include <span>
#include <string>
#include <string_view>

#include "core/monitor/thresholds.h"
#include "server/outputs/page/risk.h"
#include "server/outputs/page/trail.h"

namespace strutd::v1 {
class RecordPage;
}

// The JSON that the page asks for; assets/api.js describes its shape.
namespace strutd::server {

/// `fleet` is in order of risk. All of it is counted, and the first whose ids contain `search` are listed.
[[nodiscard]] std::string FleetJson(std::span<const VehicleSummary> fleet, std::string_view search);

[[nodiscard]] std::string VehicleJson(const VehicleStatus& status, const MonitorThresholds& thresholds,
                                      const TrailUpdate& trail);

[[nodiscard]] std::string RecordsJson(const v1::RecordPage& page, bool restart);

}  // namespace strutd::server
