#pragma once

#include <span>
#include <vector>

#include "core/estimate/vehicle/kalman.h"
#include "core/estimate/vehicle/readings.h"
#include "core/estimate/vehicle/truck.h"

namespace strutd::vehicle {

/// How one corner holds the body up. Its force is  shown_n + the corner's hidden state.
struct Support {
  float shown_n = 0;  ///< What pressure shows; for a blind corner, its partner's.
  float travel_m = 0;
  float rise_m = 0;          ///< Of the hub towards the body, from where it stands when empty.
  float rise_m_per_n = 0;    ///< Of hidden force: 0 on a stop, and the gas's compliance if blind.
  float charge_error = 0;    ///< From the slow parameters,
  float charge_sd = 0;       ///< with its doubt.
  float least_travel_m = 0;  ///< The top stop cannot lie further in than the strut has lately been.
  // From 0, clear of the stop, to 1, on it for all that travel and speed can tell.
  float topped = 0;
  float bottomed = 0;
  bool blind = false;
  bool stopped = false;  ///< Near a stop, rather than saturated.
  bool at_end = false;   ///< Its travel has reached the end of the stroke.

  [[nodiscard]] bool Hides() const { return blind || topped > 0 || bottomed > 0; }
};

/// Decides which corners carry force that their pressure does not show: a strut on an end stop, a saturated
/// sensor, a dead one. It lets those hidden states move, and holds the others at zero.
class Supports {
 public:
  explicit Supports(const Truck& truck);

  void Restart();
  void SetCharge(std::size_t corner, float error, float sd);

  /// Reads the struts, and predicts the hidden states.
  void Predict(const Readings& readings, float mean_load_n, float step_s, Kalman& state);

  /// A top stop can only pull, and a bottom stop only push. `loads_n` are by wheel, at the predicted state:
  /// no pull can take one below zero.
  void Confine(const WheelValues& loads_n, Kalman& state) const;

  [[nodiscard]] bool AnyHidden() const { return any_hidden_; }
  [[nodiscard]] const Support& operator[](std::size_t corner) const { return supports_[corner]; }

 private:
  void Read(std::size_t corner, const Readings& readings, float step_s);
  void StandIn(std::size_t corner, const Readings& readings, Kalman& state);

  const Truck* truck_;
  std::vector<Support> supports_;
  bool any_hidden_ = false;
};

}  // namespace strutd::vehicle
