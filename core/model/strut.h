#pragma once

#include "core/model/profile.h"

namespace strutd {

/// Viscosity at a temperature: its logarithm is linear between the profile's points and beyond them.
[[nodiscard]] double ViscosityPaS(const Oil& oil, double temperature_c);

/// The paths from the main chamber to the annulus, at one oil temperature. With q the flow through the
/// orifices (and, in compression, the check valves), the drop is  laminar * q + quadratic * q |q|.
/// The piston clearance is parallel to them and passes  clearance * drop.
struct FlowPaths {
  double laminar_compression_pa_s_per_m3 = 0;
  double laminar_extension_pa_s_per_m3 = 0;
  double quadratic_compression_kg_per_m7 = 0;
  double quadratic_extension_kg_per_m7 = 0;
  double inertance_compression_kg_per_m4 = 0;
  double inertance_extension_kg_per_m4 = 0;
  double clearance_m3_per_pa_s = 0;
};

[[nodiscard]] FlowPaths FlowPathsAt(const Strut& strut, const Oil& oil, double temperature_c);

struct StrutMotion {
  double gas_pressure_pa = 0;
  double speed_mps = 0;  ///< Compression positive.
  double acceleration_mps2 = 0;
};

/// Main chamber minus annulus pressure: viscous, orifice, clearance and inertial parts. It cannot exceed the
/// gas pressure, since the annulus then cavitates.
[[nodiscard]] double PressureDropPa(const Strut& strut, const FlowPaths& paths, const StrutMotion& motion);

/// Sliding friction of the seals, which grows with the pressure that presses them on.
[[nodiscard]] double CoulombFrictionN(const Friction& friction, double gas_pressure_pa);

/// Speed over which friction changes sign: the 1 / beta of the paper's tanh(beta v).
[[nodiscard]] double FrictionReversalSpeedMps(const Friction& friction);

/// Stribeck friction:  coulomb (1 + (static_ratio - 1) exp(-(v / v_stribeck)^2)) tanh(beta v) + viscous v.
[[nodiscard]] double FrictionN(const Friction& friction, double gas_pressure_pa, double speed_mps);

/// Axial force of a strut, compression positive:
///   F = (p_gas - p_atm) * rod_area + pressure_drop * annulus_area + friction
/// Valid between the end stops, where pressure alone carries the load.
[[nodiscard]] double AxialForceN(const Strut& strut, const FlowPaths& paths, const StrutMotion& motion);

/// Travel in from full extension. The rod displaces gas and compresses oil:
///   travel = (charge_volume - gas_volume + oil_volume (p - p_charge) / bulk_modulus) / rod_area
[[nodiscard]] double TravelM(const Strut& strut, const Oil& oil, double gas_volume_m3,
                             double gas_pressure_pa);

}  // namespace strutd
