#include "core/signals/plausibility.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/model/statics.h"

namespace strutd {

bool PressuresSuit(const Profile& profile, std::span<const double> reading_pa) {
  std::vector<double> known_pa;
  std::ranges::copy_if(reading_pa, std::back_inserter(known_pa), [](double value) { return value > 0; });
  if (known_pa.empty()) return true;
  std::ranges::sort(known_pa);
  const double middle_pa = known_pa[known_pa.size() / 2];
  const double full_scale_pa = profile.sensor.full_scale_pa;
  if (known_pa.front() > full_scale_pa) return false;
  if (profile.IsBench())
    return middle_pa + profile.SensorZeroPa() > 0.5 * profile.StrutOf(0).charge_pressure_pa;

  constexpr double kLowestShareOfEmpty = 0.6;
  constexpr double kHighestPayloadShare = 2.0;
  const auto empty = SolveStatics(profile, 0);
  const auto overloaded = SolveStatics(profile, kHighestPayloadShare * profile.payload.rated_kg);
  double sum_pa = 0;
  double lowest_pa = 0;
  double highest_pa = 0;
  for (std::size_t wheel = 0; wheel < reading_pa.size(); ++wheel) {
    const double value_pa = reading_pa[wheel];
    const bool in_company = value_pa > middle_pa / 20 && value_pa < 20 * middle_pa;
    const bool saturated_alone = value_pa >= 0.99 * full_scale_pa && known_pa.front() < 0.5 * full_scale_pa;
    if (!in_company || saturated_alone) continue;
    sum_pa += value_pa + profile.SensorZeroPa();
    lowest_pa += kLowestShareOfEmpty * empty[wheel / 2].pressure_pa;
    highest_pa += profile.payload.rated_kg > 0 ? overloaded[wheel / 2].pressure_pa : full_scale_pa;
  }
  return sum_pa >= lowest_pa && sum_pa <= highest_pa;
}

}  // namespace strutd
