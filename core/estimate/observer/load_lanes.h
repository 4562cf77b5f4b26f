#pragma once

#include <vector>

#include "core/estimate/observer/observer_model.h"

// What passes between the strut layer, which runs at every sample, and the vehicle filter, which does not.
namespace strutd::observer {

/// For one block of wheels.
struct LoadLanes {
  // Sums since the filter's last step.
  Lanes sum_support_n;
  Lanes sum_pressure_pa;
  Lanes sum_travel_m;

  // From the filter. A wheel's support is  seen * its own + mirrored * its partner's + hidden_n.
  Lanes seen;
  Lanes mirrored;
  Lanes hidden_n;
  Lanes free;      ///< 0 if the strut's acceleration is a stop's doing, and so puts no load on the wheel.
  Lanes beside_n;  ///< The load that no strut feels: the unsprung weight and the bypass.
  Lanes variance_n2;
  // Recent mean squares of the hubs' relative acceleration: of the axle's mean, and of the rest.
  Lanes bounce_m2ps4;
  Lanes tramp_m2ps4;
};

/// Newton's laws for the body, about the filter's last step: an acceleration is the supports' sum or moment,
/// less the one that would hold the body still, over the inertia.
struct BodyBalance {
  float force_n = 0;
  float pitch_nm = 0;  ///< About x = 0.
  float roll_nm = 0;
  float centre_x_m = 0;
  float per_mass = 0;
  float per_pitch_inertia = 0;
  float per_roll_inertia = 0;
  float hop_follow = 0;  ///< The weight of a sample in the mean squares.
};

/// The steps that run for every sample, built for one instruction set.
struct LaneSteps {
  /// Pressure to gas state, smoothed motion and strut force. Writes force, travel and speed to `out`, and
  /// adds to the sums. True if a strut may be on an end stop.
  bool (*step_struts)(const ObserverModel& model, ObserverState& state, LoadLanes* lanes,
                      const EstimatorInput& newest, Estimate& out);
  /// Supports to the body's motion, and on to the loads and their deviations.
  void (*step_loads)(const ObserverModel& model, ObserverState& state, LoadLanes* lanes,
                     const BodyBalance& body, Estimate& out);
};

/// The widest that this processor runs.
[[nodiscard]] LaneSteps BestLaneSteps();

/// One wheel at a time: the yardstick for the others' results and speed.
[[nodiscard]] LaneSteps ScalarLaneSteps();

}  // namespace strutd::observer
