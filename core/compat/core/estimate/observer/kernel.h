#pragma once

#include "core/estimate/observer/observer_model.h"

namespace strutd::observer {

/// The two steps that run for every sample, built for one instruction set.
/// @deprecated Use MakeObserver().
struct Kernel {
  /// Pressure to gas state, smoothed motion and strut force. Writes force, travel and speed to `out`, and
  /// support to the state. True if a strut may be on an end stop.
  bool (*step_struts)(const ObserverModel& model, ObserverState& state, const EstimatorInput& newest,
                      Estimate& out);
  /// Supports to the body's motion, and on to the loads and their deviations.
  void (*step_chassis)(const ObserverModel& model, ObserverState& state, Estimate& out);
  const char* instruction_set;
};

/// The widest that this processor runs.
[[nodiscard]] Kernel BestKernel();

/// One wheel at a time: the yardstick for the others' results and speed.
[[nodiscard]] Kernel ScalarKernel();

}  // namespace strutd::observer
