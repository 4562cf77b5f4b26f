#include "core/model/profile.h"

namespace strutd {

std::string Profile::WheelName(std::size_t wheel) const {
  if (IsBench()) return struts.front().name;
  return std::to_string(wheel / 2 + 1) + (wheel % 2 == 0 ? "L" : "R");
}

std::vector<std::string> Profile::WheelNames() const {
  std::vector<std::string> names;
  for (std::size_t wheel = 0; wheel < WheelCount(); ++wheel) names.push_back(WheelName(wheel));
  return names;
}

double Profile::EmptyMassKg() const {
  double mass_kg = body.mass_kg;
  for (const Axle& axle : axles) mass_kg += 2 * axle.unsprung_mass_kg;
  return mass_kg;
}

}  // namespace strutd
