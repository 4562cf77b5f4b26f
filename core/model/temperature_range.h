#pragma once

namespace strutd {

/// Oil temperatures that a profile or a stream may state.
inline constexpr double kColdestC = -60;
inline constexpr double kHottestC = 150;

}  // namespace strutd
