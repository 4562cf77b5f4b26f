#pragma once

#include "core/estimate/vehicle/gate.h"
#include "core/estimate/vehicle/scene.h"

namespace strutd::vehicle {

/// The frame's pitch and roll against gravity. It shares the accelerometers' mounting, and so their bias:
///   g sin(pitch) = grade + f_z body pitch + bias,   and likewise for roll and crossfall.
class Inclinometer {
 public:
  /// `turn_mps2` and `speeding_mps2` are the parts of the specific force that are not slope, or kMissing.
  void Fuse(const Scene& scene, float speeding_mps2, float turn_mps2, Kalman& state);

  Gate pitch;
  Gate roll;
};

}  // namespace strutd::vehicle
