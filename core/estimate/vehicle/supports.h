#pragma once

#include <span>
#include <vector>

#include "core/estimate/vehicle/kalman.h"
#include "core/estimate/vehicle/readings.h"
#include "core/estimate/vehicle/truck.h"

namespace strutd::vehicle {

/// What a standing strut holds beyond its pressure. It outlasts a gap in which the truck has not moved.
struct Rest {
  float pressure_pa = 0;  ///< 0 while the truck moves.
  float gas_k = 0;        ///< A bucket heats it.
  float slide = 0;        ///< From -1 to 1: the way that the seal last slid,
  float held = 0;         ///< and as much of that as it holds now.
};

/// How one corner holds the body up. Its force is  shown_n + the corner's hidden state.
struct Support {
  float shown_n = 0;  ///< What pressure shows; for a blind corner, its partner's.
  float travel_m = 0;
  float friction_n = 0;            ///< The part of shown_n that a stuck seal holds.
  float read_travel_m = kMissing;  ///< The last reading.
  float speed_mps = 0;             ///< Smoothed.
  float closing_mps = 0;           ///< The mean of its compressing part.
  Rest rest{};
  float rise_m = 0;          ///< Of the hub towards the body, from where it stands when empty.
  float rise_m_per_n = 0;    ///< Of hidden force: 0 on a stop, and the gas's compliance if blind.
  float charge_error = 0;    ///< From the slow parameters,
  float charge_sd = 0;       ///< with its doubt.
  float least_travel_m = 0;  ///< The top stop cannot lie further in than the strut has lately been.
  // From 0, clear of the stop, to 1, on it for all that travel and speed can tell.
  float topped = 0;
  float bottomed = 0;
  float lifted = 0;  ///< From 0 to 1: the share of its wheel's load that a falling body has taken off.
  float stalled_s = 0;
  bool blind = false;
  bool stopped = false;  ///< Near a stop, rather than saturated.

  [[nodiscard]] bool Hides() const { return blind || topped > 0 || bottomed > 0; }
};

/// The truck at the last step.
struct Pose {
  const WheelValues& loads_n;
  float mean_load_n;
  float ltr;
  float pitch_rad;
  bool moving;
};

/// Decides which corners carry force that their pressure does not show: a strut on an end stop, a saturated
/// sensor, a dead one. It lets those hidden states move, and holds the others at zero.
class Supports {
 public:
  explicit Supports(const Truck& truck);

  /// Whether the truck stood at the last step, with about these pressures, by wheel.
  [[nodiscard]] bool RestsAt(const WheelValues& pressures_pa) const;
  void Restart(bool rests);
  void SetRest(std::size_t corner, const Rest& rest) { supports_[corner].rest = rest; }
  void SetCharge(std::size_t corner, float error, float sd);

  /// Reads the struts, and predicts the hidden states.
  void Predict(const Readings& readings, const Pose& pose, float step_s, Kalman& state);

  /// Takes the inner wheel of a rigid axle to lift once the body has rolled on to its top stop.
  void FuseLifts(const WheelValues& loads_n, float mean_load_n, Kalman& state) const;

  /// A top stop can only pull, and a bottom stop only push. `loads_n` are by wheel, at the predicted state:
  /// no pull can take one below zero.
  void Confine(const WheelValues& loads_n, Kalman& state) const;

  [[nodiscard]] bool AnyHidden() const { return any_hidden_; }
  [[nodiscard]] bool AnyLifted() const { return any_lifted_; }
  [[nodiscard]] bool AnyBottomed() const { return any_bottomed_; }
  [[nodiscard]] const Support& operator[](std::size_t corner) const { return supports_[corner]; }

 private:
  [[nodiscard]] float HeldFrictionN(std::size_t index, const Readings& readings, const Pose& pose,
                                    float slid_m, float step_s);
  void Read(std::size_t index, const Readings& readings, const Pose& pose, float step_s);
  void StandIn(std::size_t index, const Readings& readings, Kalman& state);

  const Truck* truck_;
  std::vector<Support> supports_;
  bool any_hidden_ = false;
  bool any_bottomed_ = false;
  bool any_lifted_ = false;
};

}  // namespace strutd::vehicle
