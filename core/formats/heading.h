#pragma once

#include <string>
#include <string_view>

#include "core/signals/units.h"

namespace strutd {

/// A column's heading, taken apart. "1L_kPa", "Strut 1L [bar]" and "P1L (psi)" all have the key "1l".
struct Heading {
  std::string text;
  std::string key;  ///< Lower-case letters and digits, without the unit and words such as "pressure".
  const Unit* unit = nullptr;
  std::string unknown_unit{};  ///< Stated apart from the text, and none that strutd knows.

  /// Whether the column could hold this kind of quantity.
  [[nodiscard]] bool Admits(Dimension dimension) const {
    return unit == nullptr || unit->dimension == dimension;
  }
  /// Whether the key is one of `keys`, each of which stands between spaces.
  [[nodiscard]] bool KeyIn(std::string_view keys) const;
};

[[nodiscard]] Heading ParseHeading(std::string_view text);

/// For a signal whose unit is stated apart from its name; `unit` may be empty.
[[nodiscard]] Heading HeadingOf(std::string_view name, std::string_view unit);

/// Whether it is the unit of a sensor's current or voltage. `unit` may be null.
[[nodiscard]] inline bool IsElectrical(const Unit* unit) {
  return unit != nullptr &&
         (unit->dimension == Dimension::kCurrent || unit->dimension == Dimension::kVoltage);
}

}  // namespace strutd
