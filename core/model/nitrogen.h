#pragma once

// A virial law for nitrogen that is linear in temperature, so that either of p and T follows from the other:
//   p = R rho (T thermal(x) + cohesion(x)),   x = rho / 100 kg/m3
//   thermal = 1 + t1 x + t2 x^2 + t3 x^3,   cohesion = c1 x + c2 x^2,   cv = v0 + v1 x + v2 x^2
// Fitted to the equation of state of Span et al. (2000) over 253-353 K and 0.1-30 MPa, where it holds
// pressure within 0.15 % and the isentropic exponent within 1.3 %.
namespace strutd::nitrogen {

inline constexpr double kGasConstantJPerKgK = 296.8;
inline constexpr double kDensityScaleKgM3 = 100.0;
inline constexpr double kThermal1 = 0.18623559;
inline constexpr double kThermal2 = 0.01029735;
inline constexpr double kThermal3 = 0.00252649;
inline constexpr double kCohesion1K = -60.242574;
inline constexpr double kCohesion2K = 1.075344;
inline constexpr double kHeatCapacity0JPerKgK = 740.0;
inline constexpr double kHeatCapacity1JPerKgK = 32.2;
inline constexpr double kHeatCapacity2JPerKgK = -5.657;
/// The fit reaches x = 3.6. Far beyond it, cv would turn negative.
inline constexpr double kMaxScaledDensity = 5.0;

}  // namespace strutd::nitrogen
