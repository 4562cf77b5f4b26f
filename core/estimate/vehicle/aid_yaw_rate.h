#pragma once

#include "core/estimate/vehicle/gate.h"
#include "core/estimate/vehicle/scene.h"

namespace strutd::vehicle {

/// The yaw rate r. With the speed it gives the bend, and parts a turn from a crossfall:
///   speed * r = f_y - crossfall
class YawGyro {
 public:
  /// `speed_mps` is kMissing if it is not known.
  [[nodiscard]] Bend Follow(float yaw_radps, float speed_mps, float step_s);
  void Judge(const Scene& scene, float speed_mps);
  /// False if it had nothing to say.
  bool Fuse(const Scene& scene, float speed_mps, Kalman& state) const;

  Gate gate;

 private:
  float smooth_radps_ = kMissing;
};

}  // namespace strutd::vehicle
