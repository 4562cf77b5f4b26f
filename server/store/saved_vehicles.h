#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>

#include "core/sql/database.h"

// The table of saved vehicles.
//
// In a shared store a row's epoch fences it. A node that loads the vehicle raises the epoch, and a save is
// refused if its tenure has a lower one. An epoch is about the time at which its tenure began, so a tenure
// that began while the database was down has one too.
namespace strutd::server {

struct SavedVehicle {
  std::int64_t epoch = 0;
  std::string state;
};
using SavedVehicles = std::map<std::string, SavedVehicle, std::less<>>;

/// Those of up to some hundreds that have a row.
[[nodiscard]] SavedVehicles ReadVehicles(sql::Database& database,
                                         std::span<const std::string_view> vehicle_ids, bool with_states);

void ClaimVehicle(sql::Database& database, std::string_view vehicle_id, std::int64_t epoch,
                  std::int64_t now_ns);
void WriteVehicle(sql::Database& database, std::string_view vehicle_id, std::int64_t epoch,
                  std::string_view state, std::int64_t now_ns);

/// Removes those that were saved longest ago, at most `max_removed`, and returns how many.
std::int64_t ExpireVehicles(sql::Database& database, std::int64_t max_count, std::int64_t min_stored_time_ns,
                            std::int64_t max_removed);

[[nodiscard]] std::int64_t StoreClockNs();

}  // namespace strutd::server
