#pragma once

#include <string>
#include <string_view>

#include "core/estimate/estimate.h"
#include "core/estimate/vehicle/aid_accelerometer.h"
#include "core/estimate/vehicle/aid_body_angle.h"
#include "core/estimate/vehicle/aid_inclinometer.h"
#include "core/estimate/vehicle/aid_speed.h"
#include "core/estimate/vehicle/aid_yaw_rate.h"
#include "core/estimate/vehicle/balance.h"
#include "core/estimate/vehicle/motion_sense.h"
#include "core/estimate/vehicle/process.h"
#include "core/estimate/vehicle/strut_parameters.h"

namespace strutd::vehicle {

/// How many samples make one step of the filter.
[[nodiscard]] int SamplesPerStep(double period_s);

/// One extended Kalman filter for the whole truck. A step predicts (process.h, supports.h), takes the struts'
/// three balances (balance.h) and each optional input that its gate admits (aid_*.h), and then applies the
/// inequalities. Step() does not allocate.
class VehicleFilter {
 public:
  /// `truck` must outlive it.
  VehicleFilter(const Truck& truck, double period_s);

  /// Forgets the motion, and keeps the slow parameters, and each strut's Rest if the truck stands as before.
  void Restart() { started_ = false; }
  [[nodiscard]] bool RestsAt(const WheelValues& pressures_pa) const {
    return supports_.RestsAt(pressures_pa);
  }

  /// Writes the vehicle's state, the slopes and the stability margin to `out`.
  void Step(const Readings& readings, Estimate& out);

  [[nodiscard]] const Kalman& Belief() const { return state_; }
  [[nodiscard]] const Balance& Loads() const { return balance_; }
  [[nodiscard]] const Support& SupportOf(std::size_t wheel) const { return supports_[CornerOf(wheel)]; }
  [[nodiscard]] float HiddenN(std::size_t wheel) const { return state_[kHidden + CornerOf(wheel)]; }
  /// What is taken off a wheel's load so as to err towards the warning.
  [[nodiscard]] float CautionN(std::size_t wheel) const;
  /// What the filter's doubt adds to the variance of a wheel's load.
  [[nodiscard]] float LoadVarianceN2(std::size_t wheel) const { return variances_n2_[wheel]; }
  /// kEndStop and kInferred.
  [[nodiscard]] Flags FlagsOf(std::size_t wheel) const;
  [[nodiscard]] bool AnyHidden() const { return supports_.AnyHidden(); }
  [[nodiscard]] SignalMask Rejected() const { return rejected_; }

  /// What Restart() keeps, in a form that depends on neither the sample rate nor the sensors' noise.
  [[nodiscard]] std::string Save() const;
  /// Throws InputError, and changes nothing, if `bytes` are damaged or are another kind of truck's.
  void Restore(std::string_view bytes);

 private:
  template <typename Filter, typename Visit>
  static void ForEachGate(Filter& filter, Visit visit) {
    visit(Signal::kSpeed, filter.speedometer_.gate);
    visit(Signal::kLateral, filter.accelerometers_.lateral);
    visit(Signal::kAccelX, filter.accelerometers_.forward);
    visit(Signal::kAccelZ, filter.accelerometers_.vertical);
    visit(Signal::kYawRate, filter.gyro_.gate);
    visit(Signal::kPitch, filter.inclinometer_.pitch);
    visit(Signal::kRoll, filter.inclinometer_.roll);
    visit(Signal::kBodyAngle, filter.body_sensors_.angle);
    visit(Signal::kBodyUp, filter.body_sensors_.up);
  }

  [[nodiscard]] std::size_t CornerOf(std::size_t wheel) const {
    return truck_->axles[wheel / 2].first_sensor + wheel % 2;
  }
  [[nodiscard]] float MeanLoadN() const;
  void Start(const Readings& readings, Estimate& out);
  [[nodiscard]] Witness Testify(const Row& balance, State quantity, State offset, State bias) const;
  [[nodiscard]] Aiding FuseInputs(const Readings& readings, const Equations& equations, const Bend& bend,
                                  float speed_mps, bool calm);
  void FuseStruts(const Readings& readings, const Equations& equations);
  void NoteRejections();
  void Publish(const Readings& readings, const Aiding& aiding, Estimate& out);
  void SlowStep(const Readings& readings, Estimate& out);

  const Truck* truck_;
  float step_s_;
  int steps_per_slow_step_;
  int until_slow_step_ = 0;
  float until_solve_s_ = 0;
  bool started_ = false;
  bool moving_ = true;
  SignalMask rejected_ = 0;
  std::uint32_t blind_ = 0;  ///< At the last step.
  Kalman state_;
  Process process_;
  Supports supports_;
  Balance balance_;
  MotionSense motion_;
  Accelerometers accelerometers_;
  Speedometer speedometer_;
  YawGyro gyro_;
  Inclinometer inclinometer_;
  BodySensors body_sensors_;
  StrutParameters parameters_;
  WheelValues variances_n2_{};
};

}  // namespace strutd::vehicle
