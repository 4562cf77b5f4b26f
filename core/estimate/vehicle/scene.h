#pragma once

#include "core/estimate/vehicle/balance.h"
#include "core/estimate/vehicle/kalman.h"
#include "core/estimate/vehicle/readings.h"

namespace strutd::vehicle {

/// A quantity as the struts alone show it: one balance, solved for one state.
struct Witness {
  float value = 0;
  float tolerance = 0;  ///< How far a sound sensor may differ from it.
};

/// What each optional input's measurement gets to see of a step.
struct Scene {
  const Truck& truck;
  const Readings& readings;
  const Balance& balance;
  const Equations& equations;
  float step_s;
  bool moving;
  /// The load is not changing and no wheel is near lifting, so that the witnesses hold.
  bool calm;
  Witness forward;
  Witness lateral;
};

}  // namespace strutd::vehicle
