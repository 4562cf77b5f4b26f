#pragma once

#include "core/estimate/vehicle/gate.h"
#include "core/estimate/vehicle/scene.h"

namespace strutd::vehicle {

/// Three accelerometers at the profile's [imu], which lean with the frame. With (x, y, z) their place from
/// the centre of gravity, r the yaw rate and f the specific force there:
///   accel_x = f_x + f_z pitch - z pitch'' - y r' - x r^2 + bias
///   accel_y = f_y + f_z roll  - z roll''  + x r'         + bias
///   accel_z = f_z + heave - f_x pitch - f_y roll + x pitch'' + y roll'' + bias
/// A lateral acceleration that comes alone, to a profile without [imu], is that of the centre of gravity
/// along the ground.
class Accelerometers {
 public:
  struct Rows {
    Row forward;
    Row lateral;
    Row vertical;
  };

  /// Judges the readings against the struts. Comes before any update of the step.
  [[nodiscard]] Rows Judge(const Scene& scene, const Bend& bend, const Kalman& state);
  void Fuse(const Scene& scene, Rows& rows, Kalman& state);

  Gate forward;
  Gate lateral;
  Gate vertical;
  /// What accel_x says of the forward specific force; kMissing if it is absent or rejected.
  float forward_claim_mps2 = kMissing;

 private:
  /// It would pass for mass, so it is no state: it is whatever of the residual lasts.
  float vertical_bias_mps2_ = 0;
  float vertical_watched_s_ = 0;
};

}  // namespace strutd::vehicle
