#pragma once

#include <cstdint>
#include <limits>
#include <span>

namespace strutd {

inline constexpr float kMissing = std::numeric_limits<float>::quiet_NaN();

/// What a truck's sensors reported at one instant. Values are single precision, as on the wire, so that
/// offline and online runs see the same numbers. Any of them may be kMissing.
struct Sample {
  std::int64_t time_ns = 0;            ///< On the sender's clock; since the Unix epoch if it knows the date.
  std::span<const float> pressure_pa;  ///< By wheel, gauge or absolute as the profile's sensor reads.
  float temperature_c = kMissing;
  float speed_mps = kMissing;
  float lateral_mps2 = kMissing;  ///< Positive in a left turn.
  /// The time was counted at a rate that the samples do not keep to, so speeds and inertia are misjudged.
  bool wrong_rate = false;
};

}  // namespace strutd
