#pragma once

#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/survey/road_map.h"
#include "core/survey/road_settings.h"

namespace strutd::survey {

/// The values are those of strutd.v1.HotSpotKind.
enum class HotSpotKind { kBump = 1, kRough = 2, kBend = 3, kSlope = 4 };
inline constexpr std::array<std::string_view, 5> kHotSpotKindNames = {"unknown", "bump", "rough", "bend",
                                                                      "slope"};

struct HotSpot {
  HotSpotKind kind = HotSpotKind::kBump;
  Position position;
  double severity = 0;  ///< What was measured over its limit, so 1 or more.
  double length_m = 0;
  CellSummary cell;  ///< The one that stands for it: the worst, or a rough stretch's middle.
  std::string description;

  [[nodiscard]] std::string_view KindName() const {
    return kHotSpotKindNames.at(static_cast<std::size_t>(kind));
  }
};

/// The most severe first.
[[nodiscard]] std::vector<HotSpot> FindHotSpots(std::span<const CellSummary> cells, const RoadLimits& limits);

}  // namespace strutd::survey
