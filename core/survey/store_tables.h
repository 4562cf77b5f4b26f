#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/sql/database.h"
#include "core/survey/geo.h"

// The queries of a store's roads and incidents that the daemon and strutctl share. Their results are
// serialised messages of proto/strutd/v1/survey.proto. Failures throw sql::Error.
namespace strutd::survey {

using MayRead = std::function<bool(std::string_view vehicle_id)>;

/// Visits about a megabyte of the tiles after `after`, and returns the last; -1 at the end.
TileKey VisitTilesAfter(sql::Database& database, TileKey after,
                        const std::function<void(TileKey, std::string_view tile)>& visit);

/// The summaries of the last to be stored, the latest first.
[[nodiscard]] std::vector<std::string> LatestIncidents(sql::Database& database, const MayRead& may_read,
                                                       std::size_t most);

/// The summaries of those whose first event lies between these times.
[[nodiscard]] std::vector<std::string> IncidentsBetween(sql::Database& database, std::string_view vehicle_id,
                                                        std::int64_t from_ns, std::int64_t to_ns);

struct StoredIncident {
  std::string summary;
  std::string recording;
};
[[nodiscard]] std::optional<StoredIncident> IncidentWithId(sql::Database& database, std::string_view id);

}  // namespace strutd::survey
