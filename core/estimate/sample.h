#pragma once

#include <cstdint>
#include <limits>
#include <span>

namespace strutd {

inline constexpr float kMissing = std::numeric_limits<float>::quiet_NaN();

/// The inputs beside the pressures, none of which is required; core/signals/signal_table.h describes each.
/// The values are stored in events: never renumber them.
enum class Signal : std::uint8_t {
  kTemperature,
  kSpeed,
  kLateral,
  kAccelX,
  kAccelZ,
  kYawRate,
  kPitch,
  kRoll,
  kBodyAngle,
  kBodyUp,
  kLatitude,
  kLongitude,
};

/// A set of Signal.
using SignalMask = std::uint32_t;
[[nodiscard]] constexpr SignalMask SignalBit(Signal signal) { return 1U << static_cast<unsigned>(signal); }

/// Axes are the frame's: x forward, y left, z up. Accelerations are specific force, so z is 9.81 at rest.
struct AuxiliaryInputs {
  // In double precision, since a float's step is most of a metre.
  double latitude_deg = kMissing;
  double longitude_deg = kMissing;
  float accel_x_mps2 = kMissing;
  float accel_z_mps2 = kMissing;
  float yaw_rate_radps = kMissing;  ///< Positive to the left.
  float pitch_rad = kMissing;       ///< From an inclinometer; positive with the nose up.
  float roll_rad = kMissing;        ///< From an inclinometer; positive with the right side low.
  float body_angle_rad = kMissing;  ///< Of the dump body.
  float body_up = kMissing;         ///< A switch: 1 while the dump body is off its seat, else 0.
};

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
  AuxiliaryInputs auxiliary{};
};

}  // namespace strutd
