#include "server/store/saved_vehicles.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <vector>

namespace strutd::server {

SavedVehicles ReadVehicles(sql::Database& database, std::span<const std::string_view> vehicle_ids,
                           bool with_states) {
  if (vehicle_ids.empty()) return {};
  std::string list = "?1";
  for (std::size_t number = 2; number <= vehicle_ids.size(); ++number) list += fmt::format(",?{}", number);
  sql::Rows rows =
      database.QueryWith(fmt::format("SELECT vehicle_id, epoch, {} FROM vehicles WHERE vehicle_id IN ({})",
                                     with_states ? "state" : "NULL", list),
                         std::vector<sql::Value>(vehicle_ids.begin(), vehicle_ids.end()));
  SavedVehicles vehicles;
  while (rows.Next())
    vehicles.emplace(rows.Bytes(0), SavedVehicle{rows.Integer(1), std::string(rows.Bytes(2))});
  return vehicles;
}

void ClaimVehicle(sql::Database& database, std::string_view vehicle_id, std::int64_t epoch,
                  std::int64_t now_ns) {
  database.Execute(
      "INSERT INTO vehicles VALUES (?1, ?2, ?3, ?4) ON CONFLICT (vehicle_id) DO UPDATE"
      " SET epoch = excluded.epoch, stored_time_ns = excluded.stored_time_ns",
      vehicle_id, epoch, now_ns, sql::Blob{});
}

void WriteVehicle(sql::Database& database, std::string_view vehicle_id, std::int64_t epoch,
                  std::string_view state, std::int64_t now_ns) {
  database.Execute(
      "INSERT INTO vehicles VALUES (?1, ?2, ?3, ?4) ON CONFLICT (vehicle_id) DO UPDATE"
      " SET epoch = excluded.epoch, stored_time_ns = excluded.stored_time_ns, state = excluded.state",
      vehicle_id, epoch, now_ns, sql::Blob{state});
}

std::int64_t ExpireVehicles(sql::Database& database, std::int64_t max_count, std::int64_t min_stored_time_ns,
                            std::int64_t max_removed) {
  const std::int64_t too_many = database.QueryInteger("SELECT count(*) FROM vehicles") - max_count;
  const std::int64_t too_old =
      database.QueryInteger("SELECT count(*) FROM vehicles WHERE stored_time_ns < ?1", min_stored_time_ns);
  const std::int64_t count = std::min(std::max(too_many, too_old), max_removed);
  if (count > 0) {
    database.Execute(
        "DELETE FROM vehicles WHERE vehicle_id IN (SELECT vehicle_id FROM vehicles ORDER BY stored_time_ns "
        "LIMIT ?1)",
        count);
  }
  return count;
}

std::int64_t StoreClockNs() {
  return std::chrono::system_clock::now().time_since_epoch() / std::chrono::nanoseconds(1);
}

}  // namespace strutd::server
