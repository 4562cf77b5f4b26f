#pragma once

#include <algorithm>
#include <cmath>

// Where a reading stops being credible, and a wheel stops carrying load. The pipeline and the code exported
// to controllers both go by these.
namespace strutd {

/// Cold gas that expands at once from a laden ride height to full extension keeps a third of its charge
/// pressure. A reading below this share is a broken wire or an empty strut, and says nothing of the load.
inline constexpr double kLowestShareOfCharge = 0.2;
inline constexpr double kSaturatedShareOfFullScale = 0.998;
/// Further beyond full scale than this, a reading is no pressure at all.
inline constexpr float kImpossibleShareOfFullScale = 1.5F;
/// A reading this long unchanged is frozen, if its noise should have moved it.
inline constexpr double kFrozenS = 0.25;
inline constexpr int kMinFrozenSamples = 16;
/// A wheel with less than this share of the empty truck's mean wheel load counts as lifted.
inline constexpr double kLiftedShare = 0.03;

/// The greatest credible ratio of two successive pressures; a greater one is a spike. The hardest hit that a
/// strut survives raises its pressure e-fold in about 10 ms.
[[nodiscard]] inline double MaxPressureLeap(double period_s) {
  return std::max(1.2, std::exp(period_s / 0.01));
}

}  // namespace strutd
