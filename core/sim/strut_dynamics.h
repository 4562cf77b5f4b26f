#pragma once

#include "core/model/profile.h"
#include "core/model/strut.h"
#include "core/sim/scenario.h"

namespace strutd::sim {

/// A strut driven by its travel: real gas that exchanges heat with the wall, compressible oil that may
/// cavitate, the flow paths, seals that stick, and elastic end stops.
class StrutDynamics {
 public:
  /// It starts at full extension. `oil` must outlive it.
  StrutDynamics(const Strut& nominal, const Oil& oil, const WheelDeviation& deviation, double temperature_c,
                double stop_stiffness_n_per_m);

  /// Advances by `step_s` to this travel and speed.
  void Move(double travel_m, double speed_mps, double step_s);

  /// Moves infinitely slowly: the gas keeps the wall's temperature, and oil and seals resist nothing. Gas and
  /// oil take a few calls to share a large move between them.
  void Creep(double travel_m);

  /// For a strut on a shared gas circuit, whose gas follows the circuit's mean travel: that less its own.
  void SetCircuitLeadM(double lead_m) { circuit_lead_m_ = lead_m; }

  /// Lets gas out or in, until there is this share of the healthy mass.
  void SetGasShare(double share) { gas_mass_kg_ = share * healthy_gas_mass_kg_; }
  /// The share that is left in a strut that has lost its gas and lies on its end stop.
  [[nodiscard]] double CollapsedGasShare() const;

  /// Compression positive, with the end stops' part.
  [[nodiscard]] double ForceN() const { return force_n_; }
  [[nodiscard]] double PressurePa() const { return pressure_pa_; }
  [[nodiscard]] double TravelM() const { return travel_m_; }
  [[nodiscard]] double SpeedMps() const { return speed_mps_; }
  [[nodiscard]] bool OnEndStop() const { return travel_m_ < 0 || travel_m_ > strut_.stroke_m; }

 private:
  /// Returns the gas's rise in density.
  double Displace(double travel_m);
  /// Takes the drop that unbroken flow would need, and returns the real one.
  double Cavitate(double drop_pa, double step_s);
  [[nodiscard]] double GasAndStopForceN() const;

  Strut strut_;
  const Oil* oil_;
  FlowPaths paths_;
  double wall_k_;
  double stop_stiffness_n_per_m_;
  double healthy_gas_mass_kg_;

  double gas_mass_kg_;
  double gas_volume_m3_;
  double gas_k_;
  double pressure_pa_;
  double travel_m_ = 0;
  double circuit_lead_m_ = 0;
  double speed_mps_ = 0;
  double acceleration_mps2_ = 0;
  double void_m3_ = 0;  ///< In the annulus.
  double seal_force_n_ = 0;
  double force_n_ = 0;
};

}  // namespace strutd::sim
