#pragma once

#include <span>
#include <string>
#include <string_view>

#include "core/monitor/thresholds.h"
#include "core/survey/hot_spots.h"
#include "server/outputs/page/playback.h"
#include "server/outputs/page/risk.h"
#include "server/outputs/page/site_settings.h"
#include "server/outputs/page/trail.h"

namespace strutd::v1 {
class Incident;
class ListIncidentsResponse;
class RecordPage;
}  // namespace strutd::v1

// The JSON that the page asks for; assets/api.js describes its shape.
namespace strutd::server {

/// `fleet` is in order of risk. All of it is counted, and the first whose ids contain `search` are listed.
[[nodiscard]] std::string FleetJson(std::span<const VehicleSummary> fleet, std::string_view search);

[[nodiscard]] std::string VehicleJson(const VehicleStatus& status, const MonitorThresholds& thresholds,
                                      const TrailUpdate& trail);

[[nodiscard]] std::string RecordsJson(const v1::RecordPage& page, bool restart);

[[nodiscard]] std::string RoadsJson(std::span<const survey::CellSummary> cells,
                                    const survey::RoadLimits& limits, const TileSource& tiles);

[[nodiscard]] std::string IncidentsJson(const v1::ListIncidentsResponse& incidents);

[[nodiscard]] std::string PlaybackJson(const v1::Incident& incident,
                                       const std::shared_ptr<const VehicleInfo>& vehicle,
                                       const MonitorThresholds& thresholds, const Playback& playback);

}  // namespace strutd::server
