#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

#include "core/monitor/records.h"

// Geometry over distances so short that the ground is flat. Headings run clockwise from north.
namespace strutd::survey {

/// On a sphere, which is within 0.6 % of WGS 84.
inline constexpr double kMetresPerDegree = 111'195;
inline constexpr double kDegreesPerRadian = 180 / std::numbers::pi;

struct Offset {
  double east_m = 0;
  double north_m = 0;

  [[nodiscard]] static Offset Towards(double heading_rad, double length_m = 1) {
    return {length_m * std::sin(heading_rad), length_m * std::cos(heading_rad)};
  }
  [[nodiscard]] double LengthM() const { return std::sqrt(east_m * east_m + north_m * north_m); }
  [[nodiscard]] double HeadingRad() const { return std::atan2(east_m, north_m); }
  /// `direction` has a length of 1.
  [[nodiscard]] double AlongM(const Offset& direction) const {
    return east_m * direction.east_m + north_m * direction.north_m;
  }
  [[nodiscard]] double AsideM(const Offset& direction) const {
    return east_m * direction.north_m - north_m * direction.east_m;
  }
  [[nodiscard]] Offset operator*(double factor) const { return {east_m * factor, north_m * factor}; }
};

[[nodiscard]] inline double MetresPerDegreeEast(const Position& at) {
  return kMetresPerDegree * std::cos(at.latitude_deg / kDegreesPerRadian);
}

[[nodiscard]] inline Offset Between(const Position& from, const Position& to) {
  return {std::remainder(to.longitude_deg - from.longitude_deg, 360) * MetresPerDegreeEast(from),
          (to.latitude_deg - from.latitude_deg) * kMetresPerDegree};
}

[[nodiscard]] inline Position Moved(const Position& from, const Offset& by) {
  return {from.latitude_deg + by.north_m / kMetresPerDegree,
          std::remainder(from.longitude_deg + by.east_m / MetresPerDegreeEast(from), 360)};
}

/// From -pi to pi; positive to the right.
[[nodiscard]] inline double TurnRad(double from_rad, double to_rad) {
  return std::remainder(to_rad - from_rad, 2 * std::numbers::pi);
}

/// False for not a number, for the poles, and for 0, 0, which is what a receiver sends without a fix.
[[nodiscard]] inline bool IsPlace(const Position& position) {
  return std::abs(position.latitude_deg) <= 85 && std::abs(position.longitude_deg) <= 180 &&
         std::abs(position.latitude_deg) + std::abs(position.longitude_deg) > 0.01;
}

/// Names a square of a thousandth of a degree. The numbers are stored: never change them.
using TileKey = std::int64_t;

[[nodiscard]] inline TileKey TileOf(const Position& position) {
  return static_cast<TileKey>((position.latitude_deg + 90) * 1000) * 1'000'000 +
         static_cast<TileKey>((position.longitude_deg + 180) * 1000);
}

/// Calls `visit` with each tile that may hold a point within `radius_m` of `centre`.
void ForEachTileNear(const Position& centre, double radius_m, const auto& visit) {
  const TileKey low = TileOf(Moved(centre, {-radius_m, -radius_m}));
  const TileKey high = TileOf(Moved(centre, {radius_m, radius_m}));
  constexpr TileKey kRow = 1'000'000;
  constexpr TileKey kColumns = 360'000;
  const TileKey width = (high % kRow - low % kRow + kColumns) % kColumns;
  for (TileKey row = low / kRow; row <= high / kRow; ++row) {
    for (TileKey step = 0; step <= width; ++step) visit(row * kRow + (low % kRow + step) % kColumns);
  }
}

}  // namespace strutd::survey
