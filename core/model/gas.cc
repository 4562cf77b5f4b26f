#include "core/model/gas.h"

#include <algorithm>
#include <cmath>

#include "core/model/nitrogen.h"
#include "core/model/strut.h"

namespace strutd {
namespace {

double ThermalFactor(double x) {
  return 1 + x * (nitrogen::kThermal1 + x * (nitrogen::kThermal2 + x * nitrogen::kThermal3));
}

}  // namespace

double NitrogenPressurePa(double density_kg_m3, double temperature_k) {
  const double x = density_kg_m3 / nitrogen::kDensityScaleKgM3;
  const double cohesion_k = x * (nitrogen::kCohesion1K + x * nitrogen::kCohesion2K);
  return nitrogen::kGasConstantJPerKgK * density_kg_m3 * (temperature_k * ThermalFactor(x) + cohesion_k);
}

double NitrogenDensityKgM3(double pressure_pa, double temperature_k) {
  // Newton's method from the ideal gas.
  double density_kg_m3 = pressure_pa / (nitrogen::kGasConstantJPerKgK * temperature_k);
  for (int iteration = 0; iteration < 50 && density_kg_m3 > 0; ++iteration) {
    const double here_pa = NitrogenPressurePa(density_kg_m3, temperature_k);
    const double nudge_kg_m3 = 1e-6 * density_kg_m3;
    const double slope =
        (NitrogenPressurePa(density_kg_m3 + nudge_kg_m3, temperature_k) - here_pa) / nudge_kg_m3;
    const double step_kg_m3 = (pressure_pa - here_pa) / slope;
    density_kg_m3 += step_kg_m3;
    if (std::abs(step_kg_m3) < 1e-12 * density_kg_m3) break;
  }
  return density_kg_m3;
}

double NitrogenAdiabaticHeating(double density_kg_m3, double temperature_k) {
  const double x = std::min(density_kg_m3 / nitrogen::kDensityScaleKgM3, nitrogen::kMaxScaledDensity);
  const double heat_capacity = nitrogen::kHeatCapacity0JPerKgK +
                               x * (nitrogen::kHeatCapacity1JPerKgK + x * nitrogen::kHeatCapacity2JPerKgK);
  return temperature_k * nitrogen::kGasConstantJPerKgK * ThermalFactor(x) / (density_kg_m3 * heat_capacity);
}

double GasMassKg(const Strut& strut) {
  return strut.charge_volume_m3 *
         NitrogenDensityKgM3(strut.charge_pressure_pa, strut.charge_temperature_c + kZeroCelsiusK);
}

double SettledTravelM(const Strut& strut, const Oil& oil, double pressure_pa, double temperature_c) {
  const double gas_volume_m3 =
      GasMassKg(strut) / NitrogenDensityKgM3(pressure_pa, temperature_c + kZeroCelsiusK);
  return TravelM(strut, oil, gas_volume_m3, pressure_pa);
}

double SettledPressurePa(const Strut& strut, const Oil& oil, double travel_m, double temperature_c) {
  // Travel falls as the gas volume grows, so bisect on that.
  const double gas_mass_kg = GasMassKg(strut);
  double low_m3 = 0;
  double high_m3 = strut.charge_volume_m3 + strut.oil_volume_m3 + std::abs(travel_m) * strut.RodAreaM2();
  double pressure_pa = 0;
  for (int iteration = 0; iteration < 50; ++iteration) {
    const double volume_m3 = (low_m3 + high_m3) / 2;
    pressure_pa = NitrogenPressurePa(gas_mass_kg / volume_m3, temperature_c + kZeroCelsiusK);
    (TravelM(strut, oil, volume_m3, pressure_pa) > travel_m ? low_m3 : high_m3) = volume_m3;
  }
  return pressure_pa;
}

double UsableStrokeM(const Strut& strut, const Oil& oil) {
  constexpr double kDensestKgM3 = nitrogen::kMaxScaledDensity * nitrogen::kDensityScaleKgM3;
  const double pressure_pa = NitrogenPressurePa(kDensestKgM3, strut.charge_temperature_c + kZeroCelsiusK);
  return std::min(strut.stroke_m, TravelM(strut, oil, GasMassKg(strut) / kDensestKgM3, pressure_pa));
}

}  // namespace strutd
