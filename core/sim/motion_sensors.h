#pragma once

#include "core/estimate/sample.h"
#include "core/sim/chassis.h"
#include "core/sim/random.h"
#include "core/sim/scenario.h"

namespace strutd::sim {

/// Linear between the curve's points, and level beyond them. An empty curve is zero.
[[nodiscard]] double LevelledValueAt(const Curve& curve, double x);

/// A simulated truck's sensors other than those of pressure and temperature.
class MotionSensors {
 public:
  /// `scenario` must outlive it.
  MotionSensors(const Profile& profile, const Scenario& scenario);

  /// Call it at each step of the chassis: a reading is the mean since the last one, so that it does not
  /// alias.
  void Feed(const Chassis& chassis);

  /// Fills in the signals that the scenario sends. `distance_m` is the front axle's, within the lap.
  void Read(const Chassis& chassis, const ChassisInput& input, double time_s, double distance_m,
            Sample& sample);

 private:
  [[nodiscard]] double Noise(double sd) { return scenario_.ideal_sensors ? 0 : sd * random_.Normal(); }

  const Scenario& scenario_;
  SignalMask sent_;
  bool on_frame_;  ///< Lateral acceleration comes from an IMU, and so feels the frame's roll.
  Imu place_;
  double antenna_behind_m_;
  Random random_;
  FrameMotion sum_;
  int steps_ = 0;
  double next_fix_s_ = 0;
  Sample all_;
};

}  // namespace strutd::sim
