#include "core/estimate/paper/polytropic.h"

#include <cmath>

#include "core/model/strut.h"

namespace strutd::paper {

double PolytropicIndex(const Strut& strut, double frequency_radps, double temperature_c) {
  constexpr double kReferenceC = 25.0;
  return 1 + (kAdiabaticIndex - 1) * (1 - std::exp(-frequency_radps / strut.polytropic_corner_radps)) *
                 (1 + strut.polytropic_gain_per_k * (temperature_c - kReferenceC));
}

double SettledPressureVolumeJ(const Strut& strut, double temperature_c) {
  return strut.charge_pressure_pa * strut.charge_volume_m3 * (temperature_c + kZeroCelsiusK) /
         (strut.charge_temperature_c + kZeroCelsiusK);
}

GasMotion MotionFromPressure(const Strut& strut, const Oil& oil, const StrutdSignal& signal, double index,
                             double temperature_c) {
  const double pressure_pa = signal.pressure_pa;
  const double rate_pa_per_s = signal.rate_pa_per_s;
  const double volume_m3 = SettledPressureVolumeJ(strut, temperature_c) / signal.mean_pa *
                           std::pow(signal.mean_pa / pressure_pa, 1 / index);
  const double gas_m_per_pa = volume_m3 / (index * pressure_pa * strut.RodAreaM2());
  const double compliance_m_per_pa =
      gas_m_per_pa + strut.oil_volume_m3 / (oil.bulk_modulus_pa * strut.RodAreaM2());
  const double compliance_rate_m_per_pa_s = -(1 + 1 / index) * gas_m_per_pa * rate_pa_per_s / pressure_pa;
  return {.travel_m = TravelM(strut, oil, volume_m3, pressure_pa),
          .speed_mps = compliance_m_per_pa * rate_pa_per_s,
          .acceleration_mps2 = compliance_m_per_pa * signal.acceleration_pa_per_s2 +
                               compliance_rate_m_per_pa_s * rate_pa_per_s};
}

}  // namespace strutd::paper
