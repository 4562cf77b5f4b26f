#pragma once

#include "core/estimate/paper/strutd_wheel.h"
#include "core/model/profile.h"

// The paper's gas law: an ideal gas with an index that follows the frequency of the motion.
namespace strutd::paper {

inline constexpr double kAdiabaticIndex = 1.4;

/// n = 1 + 0.4 (1 - exp(-omega / omega_c)) (1 + alpha_T (T - 25))
[[nodiscard]] double PolytropicIndex(const Strut& strut, double frequency_radps, double temperature_c);

/// Pressure times volume of the strut's gas, once it has taken this temperature.
[[nodiscard]] double SettledPressureVolumeJ(const Strut& strut, double temperature_c);

struct GasMotion {
  double travel_m = 0;  ///< Outside the stroke if only an end stop could hold the pressure.
  double speed_mps = 0;
  double acceleration_mps2 = 0;
};

/// The gas is isothermal at its mean pressure and polytropic about it:
///   V = V_settled(mean) (mean / p)^(1 / n),   speed = (V / (n p) + oil_volume / bulk_modulus) p' / rod_area
/// Speed comes from p' and not from the travel, so that a drift of n or of the mean is not read as motion.
[[nodiscard]] GasMotion MotionFromPressure(const Strut& strut, const Oil& oil, const StrutdSignal& signal,
                                           double index, double temperature_c);

}  // namespace strutd::paper
