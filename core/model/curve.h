#pragma once

#include <algorithm>

#include "core/model/profile.h"

namespace strutd {

/// The first point of the segment that holds `x`, or of the nearest one. `curve` has two points or more.
[[nodiscard]] inline Curve::const_iterator SegmentAt(const Curve& curve, double x) {
  return std::find_if(curve.begin() + 1, curve.end() - 1,
                      [x](const auto& point) { return point.first > x; }) -
         1;
}

}  // namespace strutd
