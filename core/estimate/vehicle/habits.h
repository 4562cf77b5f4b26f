#pragma once

#include "core/estimate/vehicle/balance.h"
#include "core/estimate/vehicle/kalman.h"

namespace strutd::vehicle {

/// Along or across the road: which of specific force, motion and slope a sensor has told in this step.
struct Told {
  bool force = false;
  bool motion = false;
  bool slope = false;
};

/// Trucks mostly drive straight and steadily, on level ground. As a weak measurement of whatever no sensor
/// tells, that parts a load that lies off centre from a lasting turn or slope, which gives the same moment.
/// One of these serves the forward axis, and one the lateral.
class LevelHabit {
 public:
  struct Axis {
    State force;
    State slope;
    State offset;
    State bias;
    float offset_sd_m;
    float level_sd_mps2;
  };

  explicit LevelHabit(const Axis& axis) : axis_(axis) { Forget(); }

  /// `balance` is the axis's moment equation, and `driven_s` how long this evidence has been gathered.
  void Fuse(const Told& told, const Row& balance, float driven_s, float step_s, Kalman& state);

  /// The load lies somewhere new.
  void Forget();

  /// A sensor has been found out. The offset goes back to what it would be without that sensor.
  void Retract(Kalman& state) const;

 private:
  [[nodiscard]] float NoiseM2ps4(float excess_mps2, float variance, float offset_mps2, float mps2_per_m,
                                 float driven_s, float step_s) const;

  Axis axis_;
  // The offset by this habit alone.
  float alone_m_ = 0;
  float alone_m2_ = 0;
};

}  // namespace strutd::vehicle
