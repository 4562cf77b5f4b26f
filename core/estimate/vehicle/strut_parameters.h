#pragma once

#include <array>
#include <span>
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
/// information form. Quick swings add to sums of the normal equations, which fade with the time driven. What
/// lasts counts as two measurements only, the latest empty and laden: a fault that grows would otherwise move
/// the lengths along with the misfit, and seem to be another.
class StrutParameters {
 public:
  /// Parameters are the charges by corner and then the offsets, each in units of its tolerance.
  struct Evidence {
    std::vector<double> matrix;  ///< The swings' sums.
    /// Their right-hand side, and then each of the two levels: its seconds, and its mean Sight.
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
  /// How far each parameter would make its corner seem to sink, and then how far each corner does.
  using Sight = std::array<float, 3 * kMaxWheels>;

  [[nodiscard]] Sight Look(const Readings& readings, const Supports& supports, const Balance& balance,
                           float step_s);
  /// Fades the sums by `keep`, and adds a sight that stands on so many seconds.
  void Add(const Sight& sight, float seconds, double keep, std::span<double> matrix,
           std::span<double> vector) const;
  [[nodiscard]] std::span<double> Level(bool laden);

  const Truck* truck_;
  float offset_sd_pa_;
  float watched_s_ = 0;
  PlaneFit fit_;
  std::vector<float> recent_;  ///< The mean Sight of the last seconds.
  std::vector<double> covariance_;
};

}  // namespace strutd::vehicle
