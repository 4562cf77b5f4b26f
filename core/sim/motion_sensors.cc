#include "core/sim/motion_sensors.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/signals/signal_table.h"

namespace strutd::sim {
namespace {

// Of production sensors.
constexpr double kAccelerometerNoiseMps2 = 0.08;
constexpr double kGyroNoiseRadps = 0.002;
constexpr double kInclinometerNoiseRad = 0.001;
constexpr double kFixNoiseDeg = 1e-5;  // About a metre.
constexpr double kFixPeriodS = 1;
constexpr double kBodyUpRad = 0.03;

}  // namespace

double LevelledValueAt(const Curve& curve, double x) {
  if (curve.empty()) return 0;
  const auto after = std::ranges::upper_bound(curve, x, {}, &Curve::value_type::first);
  if (after == curve.begin()) return after->second;
  const auto& [before_x, before] = *(after - 1);
  if (after == curve.end()) return before;
  return before + (after->second - before) * (x - before_x) / (after->first - before_x);
}

MotionSensors::MotionSensors(const Profile& profile, const Scenario& scenario)
    : scenario_(scenario),
      sent_(scenario.SentSignals() & ~SignalBit(Signal::kTemperature)),
      on_frame_(profile.imu || (sent_ & SignalBit(Signal::kAccelX)) != 0),
      place_(profile.imu.value_or(Imu{.height_m = profile.body.cg_height_m})),
      antenna_behind_m_(profile.axles.front().x_m),
      random_(scenario.seed, Random::Stream::kMotionNoise) {
  place_.pitch_rad += scenario.deviations.imu_pitch_rad;
  place_.roll_rad += scenario.deviations.imu_roll_rad;
}

void MotionSensors::Feed(const Chassis& chassis) {
  if ((sent_ & kImuSignals) == 0) return;
  const FrameMotion motion = chassis.MotionAt(place_);
  sum_.accel_x_mps2 += motion.accel_x_mps2;
  sum_.accel_y_mps2 += motion.accel_y_mps2;
  sum_.accel_z_mps2 += motion.accel_z_mps2;
  ++steps_;
}

void MotionSensors::Read(const Chassis& chassis, const ChassisInput& input, double time_s, double distance_m,
                         Sample& sample) {
  AuxiliaryInputs& reading = all_.auxiliary;
  all_.speed_mps = input.speed_mps;
  if ((sent_ & ~SignalBit(Signal::kSpeed)) != 0) {
    if (steps_ == 0) Feed(chassis);
    const FrameMotion sum = std::exchange(sum_, {});
    const int steps = std::max(std::exchange(steps_, 0), 1);
    const auto accelerometer = [&](double sum_mps2) {
      return sum_mps2 / steps + scenario_.deviations.accelerometer_bias_mps2 + Noise(kAccelerometerNoiseMps2);
    };
    all_.lateral_mps2 = on_frame_ ? accelerometer(sum.accel_y_mps2) : chassis.LateralMps2();
    reading.accel_x_mps2 = accelerometer(sum.accel_x_mps2);
    reading.accel_z_mps2 = accelerometer(sum.accel_z_mps2);
    reading.yaw_rate_radps =
        input.YawRateRadps() + scenario_.deviations.yaw_rate_bias_radps + Noise(kGyroNoiseRadps);
    const FrameMotion now = chassis.MotionAt(place_);
    reading.pitch_rad = now.pitch_rad + Noise(kInclinometerNoiseRad);
    reading.roll_rad = now.roll_rad + Noise(kInclinometerNoiseRad);
    reading.body_angle_rad = input.body_angle_rad;
    reading.body_up = input.body_angle_rad > kBodyUpRad ? 1 : 0;
  }
  if (time_s >= next_fix_s_ && !scenario_.latitude_deg.empty()) {
    next_fix_s_ += kFixPeriodS;
    reading.latitude_deg =
        LevelledValueAt(scenario_.latitude_deg, distance_m - antenna_behind_m_) + Noise(kFixNoiseDeg);
    reading.longitude_deg =
        LevelledValueAt(scenario_.longitude_deg, distance_m - antenna_behind_m_) + Noise(kFixNoiseDeg);
  }
  for (const SignalRow& row : kSignalTable) {
    if ((sent_ & SignalBit(row.signal)) != 0) row.access.set(sample, row.access.get(all_));
  }
}

}  // namespace strutd::sim
