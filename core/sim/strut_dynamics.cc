#include "core/sim/strut_dynamics.h"

#include <algorithm>
#include <cmath>

#include "core/model/gas.h"

namespace strutd::sim {
namespace {

constexpr double kSealGiveM = 1e-4;  // How far a seal flexes before it slides.
constexpr double kStopDampingSPerM = 2;
constexpr double kCollapsedPressurePa = 2 * kAtmospherePa;
constexpr double kGasModulusPerPressure = 1.7;  // Roughly; it sets only how fast Displace() converges.

Strut DeviatedStrut(Strut strut, const WheelDeviation& deviation) {
  strut.friction.coulomb_n *= deviation.friction_ratio;
  strut.friction.coulomb_n_per_pa *= deviation.friction_ratio;
  strut.friction.viscous_ns_per_m *= deviation.friction_ratio;
  strut.thermal_time_constant_s *= deviation.thermal_time_constant_ratio;
  strut.orifice.loss_coefficient *= deviation.orifice_loss_ratio;
  return strut;
}

}  // namespace

StrutDynamics::StrutDynamics(const Strut& nominal, const Oil& oil, const WheelDeviation& deviation,
                             double temperature_c, double stop_stiffness_n_per_m)
    : strut_(DeviatedStrut(nominal, deviation)),
      oil_(&oil),
      paths_(FlowPathsAt(strut_, oil, temperature_c)),
      wall_k_(temperature_c + kZeroCelsiusK),
      stop_stiffness_n_per_m_(stop_stiffness_n_per_m),
      healthy_gas_mass_kg_(GasMassKg(nominal) * deviation.charge_ratio),
      gas_mass_kg_(healthy_gas_mass_kg_),
      gas_volume_m3_(nominal.charge_volume_m3),
      gas_k_(wall_k_),
      pressure_pa_(NitrogenPressurePa(gas_mass_kg_ / gas_volume_m3_, gas_k_)) {}

void StrutDynamics::Move(double travel_m, double speed_mps, double step_s) {
  const double density_rise_kg_m3 = Displace(travel_m);
  const double density_kg_m3 = gas_mass_kg_ / gas_volume_m3_;
  gas_k_ += NitrogenAdiabaticHeating(density_kg_m3 - density_rise_kg_m3 / 2, gas_k_) * density_rise_kg_m3;
  gas_k_ += (wall_k_ - gas_k_) * step_s / (strut_.thermal_time_constant_s + step_s);
  pressure_pa_ = NitrogenPressurePa(density_kg_m3, gas_k_);

  // The oil's inertia acts on the last step's acceleration; smoothing keeps that loop stable.
  acceleration_mps2_ += ((speed_mps - speed_mps_) / step_s - acceleration_mps2_) / 2;
  speed_mps_ = speed_mps;
  const double drop_pa =
      Cavitate(PressureDropPa(strut_, paths_, {pressure_pa_, speed_mps, acceleration_mps2_}), step_s);

  // A seal is a stiff spring until it reaches the Stribeck curve, so it holds a force at rest.
  const double sliding_mps = std::max(std::abs(speed_mps), 3 * FrictionReversalSpeedMps(strut_.friction));
  const double grip_n = FrictionN(strut_.friction, pressure_pa_, sliding_mps);
  seal_force_n_ = std::clamp(seal_force_n_ + grip_n * speed_mps * step_s / kSealGiveM, -grip_n, grip_n);

  force_n_ = GasAndStopForceN() + drop_pa * strut_.AnnulusAreaM2() + seal_force_n_;
}

void StrutDynamics::Creep(double travel_m) {
  Displace(travel_m);
  gas_k_ = wall_k_;
  pressure_pa_ = NitrogenPressurePa(gas_mass_kg_ / gas_volume_m3_, gas_k_);
  speed_mps_ = acceleration_mps2_ = void_m3_ = seal_force_n_ = 0;
  force_n_ = GasAndStopForceN();
}

double StrutDynamics::CollapsedGasShare() const {
  const double volume_m3 = std::max(strut_.charge_volume_m3 - strut_.stroke_m * strut_.RodAreaM2(),
                                    0.02 * strut_.charge_volume_m3);
  return NitrogenDensityKgM3(kCollapsedPressurePa, wall_k_) * volume_m3 / healthy_gas_mass_kg_;
}

// One Newton step of  TravelM(gas volume, pressure) = travel.  What it leaves, the next step takes up.
double StrutDynamics::Displace(double travel_m) {
  travel_m_ = travel_m;
  const double excess_m =
      strutd::TravelM(strut_, *oil_, gas_volume_m3_ + void_m3_, pressure_pa_) - travel_m - circuit_lead_m_;
  const double oil_give_m3 =
      strut_.oil_volume_m3 / oil_->bulk_modulus_pa * kGasModulusPerPressure * pressure_pa_;
  const double growth = std::max(excess_m * strut_.RodAreaM2() / (gas_volume_m3_ + oil_give_m3), -0.2);
  gas_volume_m3_ *= 1 + growth;
  return -growth * gas_mass_kg_ / gas_volume_m3_;
}

// When even the whole gas pressure cannot fill the annulus fast enough, a void opens there. The oil that
// stays behind displaces gas, and the piston bears the whole pressure until the void has closed.
double StrutDynamics::Cavitate(double drop_pa, double step_s) {
  if (void_m3_ == 0 && drop_pa < pressure_pa_) return drop_pa;
  const double laminar = paths_.laminar_compression_pa_s_per_m3;
  const double orifice_m3ps =
      2 * pressure_pa_ /
      (laminar + std::sqrt(laminar * laminar + 4 * paths_.quadratic_compression_kg_per_m7 * pressure_pa_));
  const double filling_m3ps = orifice_m3ps + paths_.clearance_m3_per_pa_s * pressure_pa_;
  void_m3_ = std::max(void_m3_ + (strut_.AnnulusAreaM2() * speed_mps_ - filling_m3ps) * step_s, 0.0);
  return void_m3_ > 0 ? pressure_pa_ : drop_pa;
}

// An end stop's damping grows with its compression (Hunt and Crossley), so contact begins without a jump.
double StrutDynamics::GasAndStopForceN() const {
  const double gas_n = (pressure_pa_ - kAtmospherePa) * strut_.RodAreaM2();
  if (!OnEndStop()) return gas_n;
  const double overrun_m = travel_m_ < 0 ? travel_m_ : travel_m_ - strut_.stroke_m;
  const double closing_mps = travel_m_ < 0 ? -speed_mps_ : speed_mps_;
  return gas_n + stop_stiffness_n_per_m_ * overrun_m * std::max(0.0, 1 + kStopDampingSPerM * closing_mps);
}

}  // namespace strutd::sim
