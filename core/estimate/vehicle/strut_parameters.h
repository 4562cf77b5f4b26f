#pragma once

#include <vector>

#include "core/estimate/vehicle/balance.h"
#include "core/estimate/vehicle/readings.h"
#include "core/estimate/vehicle/supports.h"

namespace strutd::vehicle {

/// Each strut's gas charge and each sensor's offset. Neither shows in the strut's own pressure, but either
/// makes its corner seem to sink:
///   seeming sink - true sink = gas length * charge error + (gas length / pressure + tyre's give) * offset
/// The body is rigid and the road on average flat, so what the corners lack of lying in a plane measures
/// these. The gas's length changes with load and lean, which tells the corners and the two causes apart.
///
/// They change over minutes and hardly bear on the motion, so they have a filter of their own, in
/// information form: sums of the normal equations, which fade with the distance driven.
class StrutParameters {
 public:
  /// The sums, for the charges by corner and then the offsets, each in units of its tolerance.
  struct Evidence {
    std::vector<double> matrix;
    std::vector<double> vector;
  };

  explicit StrutParameters(const Truck& truck);

  /// Takes an instant of driving.
  void Observe(const Readings& readings, const Supports& supports, const Balance& balance,
               const Kalman& state, float step_s);
  void Restart() { watched_s_ = 0; }

  /// Updates the charges in `supports`, and what `out` says of the struts.
  void Solve(Supports& supports, VehicleState& out);

  Evidence evidence;

 private:
  const Truck* truck_;
  float offset_sd_pa_;
  float watched_s_ = 0;
  std::vector<float> level_sinks_m_;  ///< By corner: the mean of the last seconds.
  std::vector<double> covariance_;
};

}  // namespace strutd::vehicle
