#pragma once

#include "core/estimate/vehicle/gate.h"
#include "core/estimate/vehicle/scene.h"

namespace strutd::vehicle {

/// The dump body's angle, or a switch that tells whether it is down. Their witness is the pitch balance: a
/// rising body moves the weight back, while the slope under a standing truck stays as it is.
class BodySensors {
 public:
  /// `forward_mps2` is the accelerometer's word on the specific force, or kMissing.
  void Fuse(const Scene& scene, float forward_mps2, Kalman& state);

  Gate angle;
  Gate up;
};

}  // namespace strutd::vehicle
