#include "core/model/strut.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/model/curve.h"

namespace strutd {

double ViscosityPaS(const Oil& oil, double temperature_c) {
  if (oil.viscosity_pa_s.size() == 1) return oil.viscosity_pa_s.front().second;
  const auto low = SegmentAt(oil.viscosity_pa_s, temperature_c);
  const auto high = low + 1;
  const double fraction = (temperature_c - low->first) / (high->first - low->first);
  return low->second * std::pow(high->second / low->second, fraction);
}

FlowPaths FlowPathsAt(const Strut& strut, const Oil& oil, double temperature_c) {
  const double viscosity_pa_s = ViscosityPaS(oil, temperature_c);
  const Orifice& orifice = strut.orifice;
  const double orifice_area_m2 = orifice.count * CircleAreaM2(orifice.diameter_m);
  const double open_area_m2 =
      orifice_area_m2 + strut.check_valve.count * CircleAreaM2(strut.check_valve.diameter_m);
  // Hagen-Poiseuille in each channel. In compression the channels carry only their area's share of the flow.
  const double laminar = 128 * viscosity_pa_s * orifice.length_m /
                         (std::numbers::pi * std::pow(orifice.diameter_m, 4) * orifice.count);
  const double loss_kg_m3 = orifice.loss_coefficient * oil.density_kg_m3 / 2;
  return {
      .laminar_compression_pa_s_per_m3 = laminar * orifice_area_m2 / open_area_m2,
      .laminar_extension_pa_s_per_m3 = laminar,
      .quadratic_compression_kg_per_m7 = loss_kg_m3 / (open_area_m2 * open_area_m2),
      .quadratic_extension_kg_per_m7 = loss_kg_m3 / (orifice_area_m2 * orifice_area_m2),
      .inertance_compression_kg_per_m4 = oil.density_kg_m3 * orifice.length_m / open_area_m2,
      .inertance_extension_kg_per_m4 = oil.density_kg_m3 * orifice.length_m / orifice_area_m2,
      .clearance_m3_per_pa_s = std::numbers::pi * strut.bore_m * std::pow(strut.piston.clearance_m, 3) /
                               (12 * viscosity_pa_s * strut.piston.length_m),
  };
}

double PressureDropPa(const Strut& strut, const FlowPaths& paths, const StrutMotion& motion) {
  const bool compressing = motion.speed_mps > 0;
  const double laminar =
      compressing ? paths.laminar_compression_pa_s_per_m3 : paths.laminar_extension_pa_s_per_m3;
  const double quadratic =
      compressing ? paths.quadratic_compression_kg_per_m7 : paths.quadratic_extension_kg_per_m7;
  const double inertance =
      compressing ? paths.inertance_compression_kg_per_m4 : paths.inertance_extension_kg_per_m4;
  const double annulus_area_m2 = strut.AnnulusAreaM2();

  // The flows add:  total = q + clearance (laminar q + quadratic q^2). `root` is d(total)/dq at the solution.
  const double total_m3ps = std::abs(motion.speed_mps) * annulus_area_m2;
  const double linear = 1 + paths.clearance_m3_per_pa_s * laminar;
  const double root = std::sqrt(linear * linear + 4 * paths.clearance_m3_per_pa_s * quadratic * total_m3ps);
  const double orifice_m3ps = 2 * total_m3ps / (linear + root);
  const double resistive_pa =
      std::copysign(orifice_m3ps * (laminar + quadratic * orifice_m3ps), motion.speed_mps);
  // The oil in the channels takes 1 / root of a change in flow, and the clearance relieves its drop as much
  // again.
  const double inertial_pa = inertance * annulus_area_m2 * motion.acceleration_mps2 / (root * root);
  return std::min(resistive_pa + inertial_pa, motion.gas_pressure_pa);
}

double CoulombFrictionN(const Friction& friction, double gas_pressure_pa) {
  return friction.coulomb_n + friction.coulomb_n_per_pa * gas_pressure_pa;
}

// Well inside the Stribeck speed, so that the breakaway peak survives the smoothing.
double FrictionReversalSpeedMps(const Friction& friction) { return friction.stribeck_speed_mps / 4; }

double FrictionN(const Friction& friction, double gas_pressure_pa, double speed_mps) {
  const double relative_speed = speed_mps / friction.stribeck_speed_mps;
  const double breakaway = 1 + (friction.static_ratio - 1) * std::exp(-relative_speed * relative_speed);
  return CoulombFrictionN(friction, gas_pressure_pa) * breakaway *
             std::tanh(speed_mps / FrictionReversalSpeedMps(friction)) +
         friction.viscous_ns_per_m * speed_mps;
}

double AxialForceN(const Strut& strut, const FlowPaths& paths, const StrutMotion& motion) {
  return (motion.gas_pressure_pa - kAtmospherePa) * strut.RodAreaM2() +
         PressureDropPa(strut, paths, motion) * strut.AnnulusAreaM2() +
         FrictionN(strut.friction, motion.gas_pressure_pa, motion.speed_mps);
}

double TravelM(const Strut& strut, const Oil& oil, double gas_volume_m3, double gas_pressure_pa) {
  const double oil_shrinkage_m3 =
      strut.oil_volume_m3 * (gas_pressure_pa - strut.charge_pressure_pa) / oil.bulk_modulus_pa;
  return (strut.charge_volume_m3 - gas_volume_m3 + oil_shrinkage_m3) / strut.RodAreaM2();
}

}  // namespace strutd
