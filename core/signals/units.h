#pragma once

#include <string_view>

namespace strutd {

enum class Dimension {
  kPressure,
  kTime,
  kSpeed,
  kAcceleration,
  kTemperature,
  kForce,
  kLength,
  kMass,
  kAngle,
  kAngularRate,
  kCurrent,
  kVoltage,
  kNone
};

/// What a pressure is measured from, where its unit says so, as in "psig" or "bar(a)".
enum class PressureDatum { kUnstated, kGauge, kAbsolute };

struct Unit {
  std::string_view symbol;
  Dimension dimension;
  double scale;
  double offset = 0;
  PressureDatum datum = PressureDatum::kUnstated;

  /// In SI units, but temperatures in degrees Celsius.
  [[nodiscard]] double ToBase(double value) const { return value * scale + offset; }
  [[nodiscard]] double FromBase(double value) const { return (value - offset) / scale; }
};

/// The unit in any usual spelling and letter case, with or without brackets; null if there is none. Equal
/// units are the same object.
[[nodiscard]] const Unit* FindUnit(std::string_view text);

}  // namespace strutd
