#include "core/survey/store_tables.h"

namespace strutd::survey {

TileKey VisitTilesAfter(sql::Database& database, TileKey after,
                        const std::function<void(TileKey, std::string_view)>& visit) {
  constexpr std::size_t kPageBytes = std::size_t{1} << 20;
  TileKey last = -1;
  sql::Rows rows =
      database.Query("SELECT tile, cells FROM road_tiles WHERE tile > ?1 ORDER BY tile LIMIT 100", after);
  for (std::size_t bytes = 0; bytes < kPageBytes && rows.Next(); bytes += rows.Bytes(1).size()) {
    last = rows.Integer(0);
    visit(last, rows.Bytes(1));
  }
  return last;
}

std::vector<std::string> LatestIncidents(sql::Database& database, const MayRead& may_read, std::size_t most) {
  std::vector<std::string> summaries;
  sql::Rows rows =
      database.Query("SELECT vehicle_id, summary FROM incidents ORDER BY stored_time_ns DESC, time_ns DESC");
  while (summaries.size() < most && rows.Next()) {
    if (may_read(rows.Bytes(0))) summaries.emplace_back(rows.Bytes(1));
  }
  return summaries;
}

std::vector<std::string> IncidentsBetween(sql::Database& database, std::string_view vehicle_id,
                                          std::int64_t from_ns, std::int64_t to_ns) {
  std::vector<std::string> summaries;
  sql::Rows rows =
      database.Query("SELECT summary FROM incidents WHERE vehicle_id = ?1 AND time_ns BETWEEN ?2 AND ?3",
                     vehicle_id, from_ns, to_ns);
  while (rows.Next()) summaries.emplace_back(rows.Bytes(0));
  return summaries;
}

std::optional<StoredIncident> IncidentWithId(sql::Database& database, std::string_view id) {
  // PostgreSQL would refuse it.
  if (id.find('\0') != std::string_view::npos) return std::nullopt;
  sql::Rows row = database.Query("SELECT summary, recording FROM incidents WHERE id = ?1", id);
  if (!row.Next()) return std::nullopt;
  return StoredIncident{std::string(row.Bytes(0)), std::string(row.Bytes(1))};
}

}  // namespace strutd::survey
