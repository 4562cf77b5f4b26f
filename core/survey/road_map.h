#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/model/profile.h"
#include "core/survey/geo.h"
#include "core/survey/pass.h"

namespace strutd::survey {

/// When a truck would reach its caution level.
struct Stability {
  float caution_ltr = kMissing;
  float caution_lateral_mps2 = kMissing;  ///< With its rated payload, on level ground.
};

/// It settles the simulator's truck, so keep the result.
[[nodiscard]] Stability StabilityOf(const Profile& profile, double caution_ltr);

/// What one truck has found in a cell: a mean in which each pass outweighs all before it.
struct TruckReading {
  std::string vehicle_id;
  std::int64_t time_ns = 0;  ///< Of its last pass.
  std::uint32_t serial = 0;  ///< Of that pass.
  std::uint32_t passes = 0;
  RoadValues values;
  Hit hit;
  Stability stability;
};

/// About kCellLengthM of one lane. The first truck lays it, and later passes go to the cells that they cover,
/// so cells follow the road and no grid cuts a lane in two.
struct Cell {
  static constexpr std::size_t kMaxTrucks = 8;

  Position middle;
  float heading_rad = 0;
  std::vector<TruckReading> trucks;  ///< The latest first.
  std::uint64_t other_passes = 0;    ///< Of trucks that have dropped out of the list.

  [[nodiscard]] std::uint64_t Passes() const;
};

/// What the trucks agree on.
struct CellSummary {
  Position middle;
  float heading_rad = 0;
  RoadValues values;
  Hit hit;
  Stability stability;  ///< Of the least stable truck.
  /// At which that truck would reach its caution level, laden; kMissing where the road is straight.
  float caution_speed_mps = kMissing;
  std::uint64_t passes = 0;
  std::size_t trucks = 0;
  std::int64_t last_seen_ns = 0;
};

/// Each value is a median of the latest trucks, weighted by how recent they are, and never the greatest of
/// them: one truck alone cannot make a road look bad. `cell` has trucks.
[[nodiscard]] CellSummary Summarise(const Cell& cell);

/// Cells by tile. It may hold only the tiles that some passes need.
class RoadMap {
 public:
  using Tile = std::vector<Cell>;
  /// How far from a pass the cells that it changes can lie.
  static constexpr double kReachM = 10;

  void Add(const Pass& pass, std::string_view vehicle_id, const Stability& stability);
  /// Takes in a cell of another map. Of two readings by one truck the later stays, so a repeat changes
  /// nothing.
  void Merge(const Cell& other);

  /// Leaves only what the trucks that `may_read` allows have found.
  void Restrict(const std::function<bool(std::string_view vehicle_id)>& may_read);

  [[nodiscard]] std::vector<CellSummary> Summaries() const;
  [[nodiscard]] std::map<TileKey, Tile>& Tiles() { return tiles_; }

 private:
  /// Calls visit(cell, how far it lies ahead) for the cells of this lane that a pass there would cover.
  void ForEachCovered(const Position& middle, float heading_rad, const auto& visit);

  std::map<TileKey, Tile> tiles_;
};

}  // namespace strutd::survey
