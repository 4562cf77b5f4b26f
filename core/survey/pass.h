#pragma once

#include <array>
#include <cstdint>

#include "core/monitor/records.h"

namespace strutd::survey {

inline constexpr float kCellLengthM = 10;

/// The road's greatest departure from its mean level.
struct Hit {
  float height_mm = kMissing;
  float along_m = 0;  ///< Ahead of the middle of the pass or cell.
};

/// What one truck measures of a piece of road. What it cannot tell is kMissing.
struct RoadValues {
  float roughness_mm = kMissing;  ///< RMS height of the waves that RoadProfiler keeps.
  float peak_ltr = kMissing;      ///< In magnitude.
  float grade_percent = kMissing;
  float crossfall_percent = kMissing;
  float speed_mps = kMissing;
  float curvature_per_m = kMissing;  ///< Positive to the left.
};

inline constexpr std::array kRoadValueMembers = {&RoadValues::roughness_mm,  &RoadValues::peak_ltr,
                                                 &RoadValues::grade_percent, &RoadValues::crossfall_percent,
                                                 &RoadValues::speed_mps,     &RoadValues::curvature_per_m};

/// One truck's drive over about kCellLengthM of road.
struct Pass {
  Position middle;
  std::int64_t time_ns = 0;
  std::uint32_t serial = 0;  ///< One more than that of the pass that it joins on to.
  float heading_rad = 0;
  RoadValues values;
  std::array<Hit, 3> hits;  ///< Of the pass before, this one and the next, since cells begin elsewhere.
};

/// Why a position was dropped.
enum class BadPosition { kMissing, kNowhere, kJump };
inline constexpr std::array<std::string_view, 3> kBadPositionNames = {"missing", "nowhere", "jump"};

class PassSink {
 public:
  virtual ~PassSink() = default;
  virtual void OnPass(const Pass& pass) = 0;
  /// At most once a second for a position that stays bad.
  virtual void OnBadPosition(BadPosition reason) = 0;
};

}  // namespace strutd::survey
