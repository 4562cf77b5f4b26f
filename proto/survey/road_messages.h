#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "core/sql/database.h"
#include "core/survey/hot_spots.h"
#include "strutd/v1/survey.pb.h"

// The road map in the API and in a store.
namespace strutd::wire {

/// Without its summary.
void Write(const survey::Cell& cell, v1::RoadCell& message);
void Write(const survey::CellSummary& summary, v1::CellSummary& message);
void Write(const survey::HotSpot& spot, v1::HotSpot& message);
void Write(const survey::RoadLimits& limits, v1::RoadLimits& message);

/// It has no trucks if its place is not valid.
[[nodiscard]] survey::Cell Read(const v1::RoadCell& message);
[[nodiscard]] survey::RoadLimits Read(const v1::RoadLimits& message);

[[nodiscard]] std::string PackTile(const survey::RoadMap::Tile& tile);
/// A damaged tile is empty: the next trucks survey it again, and the rest of the map stays in use.
[[nodiscard]] survey::RoadMap::Tile UnpackTile(std::string_view bytes);

/// Adds to `map` about a megabyte of the store's tiles after `after`, and returns the last; -1 at the end.
survey::TileKey ReadTiles(sql::Database& database, survey::TileKey after, survey::RoadMap& map);

}  // namespace strutd::wire
