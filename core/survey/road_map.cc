#include "core/survey/road_map.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>

#include "core/sim/scenario.h"

namespace strutd::survey {
namespace {

// More than half a cell, so that a receiver's wander leaves no cell out.
constexpr double kCoverM = 6.5;
constexpr double kHalfLaneM = 7;
constexpr double kMaxTurnRad = std::numbers::pi / 4;
// A hit counts for every cell this near, so that all trucks put it in one cell at least.
constexpr float kHitReachM = 9;
constexpr double kHalfLifeNs = 6 * 3600e9;
// Older than the latest by this much, a reading describes another road.
constexpr double kWitnessNs = 3 * 86400e9;
// With more, the news of a grading would take longer to win.
constexpr std::size_t kMaxWitnesses = 5;
// With a greater radius, no haul truck is fast enough to matter.
constexpr float kStraightPerM = 1.0F / 200;

double AgeNs(std::int64_t time_ns, std::int64_t now_ns) {
  return static_cast<double>(now_ns) - static_cast<double>(time_ns);
}

float Freshness(double age_ns) { return std::exp2(-age_ns / kHalfLifeNs); }

void Blend(float& mean, float value, float share) {
  if (std::isfinite(value)) mean = std::isfinite(mean) ? std::lerp(mean, value, share) : value;
}

Hit WorstHitNear(const Pass& pass, float cell_ahead_m) {
  Hit worst;
  for (const Hit& hit : pass.hits) {
    const float along_m = hit.along_m - cell_ahead_m;
    if (std::isfinite(hit.height_mm) && std::abs(along_m) <= kHitReachM &&
        !(hit.height_mm <= worst.height_mm)) {
      worst = {hit.height_mm, along_m};
    }
  }
  return worst;
}

void KeepLatestTrucks(Cell& cell) {
  std::ranges::sort(cell.trucks, std::greater(), &TruckReading::time_ns);
  for (; cell.trucks.size() > Cell::kMaxTrucks; cell.trucks.pop_back()) {
    cell.other_passes += cell.trucks.back().passes;
  }
}

void AddToCell(const Pass& pass, std::string_view vehicle_id, const Stability& stability, float ahead_m,
               Cell& cell) {
  auto truck = std::ranges::find(cell.trucks, vehicle_id, &TruckReading::vehicle_id);
  if (truck == cell.trucks.end()) {
    truck = cell.trucks.emplace(truck);
    truck->vehicle_id = vehicle_id;
    truck->time_ns = pass.time_ns;
  } else if (pass.serial == truck->serial + 1) {
    return;  // Two passes of one drive cover this cell.
  }
  // A backlog may bring a pass that is older than the reading.
  const double age_ns = AgeNs(truck->time_ns, pass.time_ns);
  const float share = age_ns >= 0 ? 1 - Freshness(age_ns) / 2 : Freshness(-age_ns) / 2;
  for (const auto member : kRoadValueMembers) Blend(truck->values.*member, pass.values.*member, share);
  if (const Hit hit = WorstHitNear(pass, ahead_m); hit.height_mm > 0) {
    Blend(truck->hit.height_mm, hit.height_mm, share);
    // The greater hit has the greater say in where it is.
    Blend(truck->hit.along_m, hit.along_m,
          truck->passes == 0 ? 1 : share * hit.height_mm / truck->hit.height_mm);
  }
  truck->time_ns = std::max(truck->time_ns, pass.time_ns);
  truck->serial = pass.serial;
  truck->stability = stability;
  ++truck->passes;
  KeepLatestTrucks(cell);
}

void MergeIntoCell(const Cell& other, float ahead_m, Cell& cell) {
  const std::uint64_t passes = std::max(cell.Passes(), other.Passes());
  for (TruckReading truck : other.trucks) {
    truck.hit.along_m -= ahead_m;
    const auto same = std::ranges::find(cell.trucks, truck.vehicle_id, &TruckReading::vehicle_id);
    if (same == cell.trucks.end()) {
      cell.trucks.push_back(std::move(truck));
    } else if (same->time_ns < truck.time_ns) {
      *same = std::move(truck);
    }
  }
  KeepLatestTrucks(cell);
  // Both maps may have counted the trucks that dropped out.
  cell.other_passes = 0;
  cell.other_passes = passes - std::min(passes, cell.Passes());
}

/// The truck whose value is the agreed one, by magnitude; null if none has a value.
const TruckReading* Spokesman(const Cell& cell, const auto& value_of) {
  struct Witness {
    const TruckReading* truck;
    float weight;
  };
  std::array<Witness, kMaxWitnesses> all{};
  std::size_t count = 0;
  float total = 0;
  for (const TruckReading& truck : cell.trucks) {
    if (!std::isfinite(value_of(truck))) continue;
    const double age_ns = count == 0 ? 0 : AgeNs(truck.time_ns, all[0].truck->time_ns);
    if (count == all.size() || age_ns > kWitnessNs) break;
    all[count] = {&truck, Freshness(age_ns)};
    total += all[count++].weight;
  }
  const std::span witnesses(all.data(), count);
  std::ranges::stable_sort(witnesses, {}, [&](const Witness& one) { return std::abs(value_of(*one.truck)); });
  std::size_t chosen = 0;
  for (float below = all[0].weight; chosen + 2 < count && below < total / 2;) below += all[++chosen].weight;
  return all[chosen].truck;
}

}  // namespace

Stability StabilityOf(const Profile& profile, double caution_ltr) {
  return {static_cast<float>(caution_ltr),
          static_cast<float>(sim::LateralForLtrMps2(profile, profile.payload.rated_kg, caution_ltr))};
}

std::uint64_t Cell::Passes() const {
  std::uint64_t passes = other_passes;
  for (const TruckReading& truck : trucks) passes += truck.passes;
  return passes;
}

CellSummary Summarise(const Cell& cell) {
  CellSummary summary;
  summary.middle = cell.middle;
  summary.heading_rad = cell.heading_rad;
  summary.passes = cell.Passes();
  summary.trucks = cell.trucks.size();
  summary.last_seen_ns = cell.trucks.front().time_ns;
  for (const auto member : kRoadValueMembers) {
    const auto value_of = [member](const TruckReading& truck) { return truck.values.*member; };
    if (const TruckReading* truck = Spokesman(cell, value_of)) summary.values.*member = value_of(*truck);
  }
  const auto hit_of = [](const TruckReading& truck) { return truck.hit.height_mm; };
  if (const TruckReading* truck = Spokesman(cell, hit_of)) summary.hit = truck->hit;
  for (const TruckReading& truck : cell.trucks) {
    const float lateral_mps2 = truck.stability.caution_lateral_mps2;
    if (lateral_mps2 > 0 && !(lateral_mps2 >= summary.stability.caution_lateral_mps2)) {
      summary.stability = truck.stability;
    }
  }

  // v^2 |curvature| + g (crossfall towards the outside) = the lateral acceleration at the caution level
  const float curvature_per_m = summary.values.curvature_per_m;
  if (std::abs(curvature_per_m) > kStraightPerM && summary.stability.caution_lateral_mps2 > 0) {
    const float crossfall =
        std::isfinite(summary.values.crossfall_percent) ? summary.values.crossfall_percent / 100 : 0;
    const double left_mps2 = summary.stability.caution_lateral_mps2 -
                             kGravityMps2 * (curvature_per_m > 0 ? crossfall : -crossfall);
    summary.caution_speed_mps = std::sqrt(std::max(left_mps2, 0.0) / std::abs(curvature_per_m));
  }
  return summary;
}

void RoadMap::ForEachCovered(const Position& middle, float heading_rad, const auto& visit) {
  const Offset direction = Offset::Towards(heading_rad);
  ForEachTileNear(middle, kReachM, [&](TileKey key) {
    const auto tile = tiles_.find(key);
    if (tile == tiles_.end()) return;
    for (Cell& cell : tile->second) {
      if (std::abs(cell.middle.latitude_deg - middle.latitude_deg) * kMetresPerDegree > kReachM) continue;
      if (std::abs(TurnRad(heading_rad, cell.heading_rad)) > kMaxTurnRad) continue;
      const Offset offset = Between(middle, cell.middle);
      const double ahead_m = offset.AlongM(direction);
      if (std::abs(ahead_m) <= kCoverM && std::abs(offset.AsideM(direction)) <= kHalfLaneM)
        visit(cell, ahead_m);
    }
  });
}

void RoadMap::Add(const Pass& pass, std::string_view vehicle_id, const Stability& stability) {
  bool covers = false;
  ForEachCovered(pass.middle, pass.heading_rad, [&](Cell& cell, double ahead_m) {
    covers = true;
    AddToCell(pass, vehicle_id, stability, ahead_m, cell);
  });
  if (covers) return;
  Cell& cell = tiles_[TileOf(pass.middle)].emplace_back(Cell{pass.middle, pass.heading_rad, {}});
  AddToCell(pass, vehicle_id, stability, 0, cell);
}

void RoadMap::Merge(const Cell& other) {
  bool covers = false;
  ForEachCovered(other.middle, other.heading_rad, [&](Cell& cell, double ahead_m) {
    covers = true;
    MergeIntoCell(other, ahead_m, cell);
  });
  if (!covers) tiles_[TileOf(other.middle)].push_back(other);
}

void RoadMap::Restrict(const std::function<bool(std::string_view)>& may_read) {
  const auto is_hidden = [&](const TruckReading& truck) { return !may_read(truck.vehicle_id); };
  for (auto& [key, tile] : tiles_) {
    for (Cell& cell : tile) {
      if (std::erase_if(cell.trucks, is_hidden) > 0) cell.other_passes = 0;
    }
    std::erase_if(tile, [](const Cell& cell) { return cell.trucks.empty(); });
  }
  std::erase_if(tiles_, [](const auto& entry) { return entry.second.empty(); });
}

std::vector<CellSummary> RoadMap::Summaries() const {
  std::vector<CellSummary> summaries;
  for (const auto& [key, tile] : tiles_)
    std::ranges::transform(tile, std::back_inserter(summaries), Summarise);
  return summaries;
}

}  // namespace strutd::survey
