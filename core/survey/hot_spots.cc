#include "core/survey/hot_spots.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <unordered_map>

namespace strutd::survey {
namespace {

// A truck rocks for this far after a hit, and some of that passes for road.
constexpr double kEchoM = 25;
constexpr double kKmhPerMps = 3.6;

/// Finds things by their place.
template <typename Item>
class Places {
 public:
  void Add(const Position& position, const Item& item) {
    tiles_[TileOf(position)].emplace_back(position, item);
  }

  /// Calls visit(item, its offset).
  void ForEachNear(const Position& centre, double radius_m, const auto& visit) const {
    ForEachTileNear(centre, radius_m, [&](TileKey key) {
      const auto tile = tiles_.find(key);
      if (tile == tiles_.end()) return;
      for (const auto& [position, item] : tile->second) {
        if (std::abs(position.latitude_deg - centre.latitude_deg) * kMetresPerDegree > radius_m) continue;
        if (const Offset offset = Between(centre, position); offset.LengthM() <= radius_m)
          visit(item, offset);
      }
    });
  }

 private:
  std::unordered_map<TileKey, std::vector<std::pair<Position, Item>>> tiles_;
};

class SpotFinder {
 public:
  SpotFinder(std::span<const CellSummary> cells, const RoadLimits& limits) : cells_(cells), limits_(limits) {
    for (const CellSummary& cell : cells) places_.Add(cell.middle, &cell);
  }

  std::vector<HotSpot> Find() && {
    FindBumps();
    FindRoughStretches();
    FindBends();
    FindSlopes();
    std::ranges::stable_sort(spots_, std::greater(), &HotSpot::severity);
    return std::move(spots_);
  }

 private:
  using Stretch = std::vector<const CellSummary*>;
  using Severity = std::function<double(const CellSummary&)>;

  /// Whether the road is far better both before and after; if not, it is rough.
  [[nodiscard]] bool StandsOut(const CellSummary& cell) const {
    constexpr double kSurroundingsM = 45;
    constexpr float kContrast = 2.5;
    const Offset direction = Offset::Towards(cell.heading_rad);
    std::array<float, 2> calmest_mm = {kMissing, kMissing};
    places_.ForEachNear(cell.middle, kSurroundingsM, [&](const CellSummary* other, const Offset& offset) {
      const double along_m = offset.AlongM(direction);
      if (std::abs(along_m) < 1.5 * kCellLengthM ||
          std::abs(along_m) < 2 * std::abs(offset.AsideM(direction)) ||
          std::abs(TurnRad(cell.heading_rad, other->heading_rad)) > std::numbers::pi / 2) {
        return;
      }
      float& side_mm = calmest_mm[along_m > 0 ? 1 : 0];
      side_mm = std::fmin(side_mm, other->hit.height_mm);
    });
    return !(cell.hit.height_mm < kContrast * std::fmax(calmest_mm[0], calmest_mm[1]));
  }

  void FindBumps() {
    // Nearer than this, two hits are one hole seen from several cells.
    constexpr double kSameM = 15;
    constexpr float kEchoShare = 0.6F;
    Stretch hit;
    for (const CellSummary& cell : cells_) {
      if (cell.hit.height_mm >= limits_.bump_mm && StandsOut(cell)) hit.push_back(&cell);
    }
    std::ranges::stable_sort(hit, std::greater(),
                             [](const CellSummary* cell) { return cell->hit.height_mm; });
    for (const CellSummary* cell : hit) {
      const float height_mm = cell->hit.height_mm;
      const Position position = Moved(cell->middle, Offset::Towards(cell->heading_rad, cell->hit.along_m));
      bool is_known = false;
      bumps_.ForEachNear(position, kEchoM, [&](float greater_mm, const Offset& offset) {
        is_known |= offset.LengthM() < kSameM || height_mm < kEchoShare * greater_mm;
      });
      if (is_known) continue;
      bumps_.Add(position, height_mm);
      spots_.push_back({HotSpotKind::kBump, position, height_mm / limits_.bump_mm, 0, *cell,
                        fmt::format("Pothole or rock: a hit of {:.0f} mm", height_mm)});
    }
  }

  /// The groups of adjoining cells whose severity is 1 or more, each with its worst cell first.
  [[nodiscard]] std::vector<Stretch> Stretches(const Severity& severity) const {
    // One cell in between may be just under the limit.
    constexpr double kLinkM = 2.4 * kCellLengthM;
    std::vector<bool> is_open(cells_.size());
    for (std::size_t i = 0; i < cells_.size(); ++i) is_open[i] = severity(cells_[i]) >= 1;
    std::vector<Stretch> stretches;
    for (std::size_t first = 0; first < cells_.size(); ++first) {
      if (!is_open[first]) continue;
      is_open[first] = false;
      Stretch& stretch = stretches.emplace_back(Stretch{&cells_[first]});
      for (std::size_t next = 0; next < stretch.size(); ++next) {
        places_.ForEachNear(stretch[next]->middle, kLinkM, [&](const CellSummary* cell, const Offset&) {
          if (!is_open[cell - cells_.data()]) return;
          is_open[cell - cells_.data()] = false;
          stretch.push_back(cell);
        });
      }
      std::ranges::stable_sort(stretch, std::greater(),
                               [&](const CellSummary* cell) { return severity(*cell); });
    }
    return stretches;
  }

  /// The two cells that lie about furthest apart.
  [[nodiscard]] static std::pair<Position, Position> EndsOf(const Stretch& stretch) {
    const auto furthest_from = [&](const Position& from) {
      return std::ranges::max(stretch, {},
                              [&](const CellSummary* to) { return Between(from, to->middle).LengthM(); })
          ->middle;
    };
    const Position end = furthest_from(stretch.front()->middle);
    return {end, furthest_from(end)};
  }

  [[nodiscard]] static double LengthM(const Stretch& stretch) {
    const auto [start, end] = EndsOf(stretch);
    return Between(start, end).LengthM() + kCellLengthM;
  }

  void FindRoughStretches() {
    // A change of grade or of braking shows for a cell or two.
    constexpr double kShortestM = 2.5 * kCellLengthM;
    constexpr std::size_t kFewestCells = 3;
    const auto severity = [&](const CellSummary& cell) {
      return cell.values.roughness_mm / limits_.rough_mm;
    };
    for (Stretch& stretch : Stretches(severity)) {
      std::erase_if(stretch, [&](const CellSummary* cell) {
        bool is_echo = false;
        bumps_.ForEachNear(cell->middle, kEchoM, [&](float, const Offset& to_bump) {
          is_echo |= to_bump.AlongM(Offset::Towards(cell->heading_rad)) < kCellLengthM;
        });
        return is_echo;
      });
      if (stretch.size() < kFewestCells || LengthM(stretch) < kShortestM) continue;
      const auto [start, end] = EndsOf(stretch);
      const Position centre = Moved(start, Between(start, end) * 0.5);
      const CellSummary* middle = std::ranges::min(
          stretch, {}, [&](const CellSummary* cell) { return Between(centre, cell->middle).LengthM(); });
      const CellSummary& typical = *stretch[stretch.size() / 2];
      spots_.push_back(
          {HotSpotKind::kRough, middle->middle, severity(typical), LengthM(stretch), *middle,
           fmt::format("Rough for {:.0f} m: {:.1f} mm RMS", LengthM(stretch), typical.values.roughness_mm)});
    }
  }

  void FindBends() {
    // So that a bend that no speed is safe in has a severity all the same.
    constexpr double kCrawlMps = 1;
    const auto severity = [&](const CellSummary& cell) {
      if (std::isnan(cell.caution_speed_mps)) return 0.0;
      const double limit_mps = std::max(limits_.bend_speed_share * cell.caution_speed_mps, kCrawlMps);
      return std::fmax(cell.values.speed_mps / limit_mps, cell.values.peak_ltr / cell.stability.caution_ltr);
    };
    for (const Stretch& stretch : Stretches(severity)) {
      const CellSummary& tightest = *std::ranges::min(stretch, {}, &CellSummary::caution_speed_mps);
      spots_.push_back({HotSpotKind::kBend, tightest.middle, severity(*stretch.front()), LengthM(stretch),
                        tightest,
                        fmt::format("Bend taken at {:.0f} km/h: a laden truck reaches caution at {:.0f} km/h",
                                    kKmhPerMps * tightest.values.speed_mps,
                                    std::floor(kKmhPerMps * tightest.caution_speed_mps))});
    }
  }

  void FindSlopes() {
    const auto of_grade = [&](const CellSummary& cell) {
      return std::abs(cell.values.grade_percent) / limits_.grade_percent;
    };
    const auto severity = [&](const CellSummary& cell) {
      const RoadValues& values = cell.values;
      const bool is_banked =
          std::isfinite(cell.caution_speed_mps) && values.curvature_per_m * values.crossfall_percent < 0;
      return std::fmax(of_grade(cell),
                       is_banked ? 0 : std::abs(values.crossfall_percent) / limits_.crossfall_percent);
    };
    for (const Stretch& stretch : Stretches(severity)) {
      if (stretch.size() < 2) continue;
      const CellSummary& worst = *stretch.front();
      const bool is_grade = of_grade(worst) == severity(worst);
      spots_.push_back(
          {HotSpotKind::kSlope, worst.middle, severity(worst), LengthM(stretch), worst,
           fmt::format("{} of up to {:.0f} % for {:.0f} m", is_grade ? "Grade" : "Crossfall",
                       std::abs(is_grade ? worst.values.grade_percent : worst.values.crossfall_percent),
                       LengthM(stretch))});
    }
  }

  std::span<const CellSummary> cells_;
  const RoadLimits& limits_;
  Places<const CellSummary*> places_;
  Places<float> bumps_;  ///< Their heights.
  std::vector<HotSpot> spots_;
};

}  // namespace

std::vector<HotSpot> FindHotSpots(std::span<const CellSummary> cells, const RoadLimits& limits) {
  return SpotFinder(cells, limits).Find();
}

}  // namespace strutd::survey
