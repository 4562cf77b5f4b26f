#include "core/sim/simulator.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>
#include <utility>
#include <vector>

#include "core/input_error.h"
#include "core/sim/chassis.h"
#include "core/sim/motion_sensors.h"
#include "core/sim/pressure_sensor.h"
#include "core/sim/random.h"
#include "core/sim/road.h"

namespace strutd::sim {
namespace {

constexpr double kLongestStepS = 1.0 / 1400;
constexpr double kContactLengthPerRadius = 0.5;
constexpr double kPedalTimeConstantS = 0.4;
constexpr double kLeakTimeConstantS = 1.5;

double LapDistanceM(const Scenario& scenario) {
  constexpr int kPieces = 2000;
  const double piece_s = scenario.duration_s / kPieces;
  double distance_m = 0;
  for (int i = 0; i < kPieces; ++i)
    distance_m += LevelledValueAt(scenario.speed_mps, (i + 0.5) * piece_s) * piece_s;
  return distance_m;
}

void CheckScenario(const Profile& profile, const Scenario& scenario) {
  const auto require = [](bool holds, std::string_view rule) {
    if (!holds) throw InputError(fmt::format("cannot simulate this scenario: {}", rule));
  };
  const auto within = [](const Curve& curve, double min, double max) {
    return std::ranges::is_sorted(curve, {}, &Curve::value_type::first) &&
           std::ranges::all_of(curve, [=](const auto& at) { return at.second >= min && at.second <= max; });
  };
  const double rate_hz = scenario.sample_rate_hz;
  require(rate_hz == 0 || (rate_hz >= kMinSampleRateHz && rate_hz <= kMaxSampleRateHz),
          "the sample rate must be from 10 to 2000 Hz");
  require(scenario.duration_s > 0, "the duration must be positive");
  require(within(scenario.speed_mps, 0, 50), "speeds must be from 0 to 50 m/s, in order of time");
  require(within(scenario.lateral_mps2, -20, 20),
          "lateral accelerations must be within 20 m/s^2, in order of time");
  require(within(scenario.payload_shift_m, -10, 10), "payload shifts must be within 10 m, in order of time");
  require(within(scenario.grade_percent, -50, 50) && within(scenario.crossfall_percent, -50, 50),
          "slopes must be within 50 %, in order of time");
  require(within(scenario.body_angle_rad, 0, 1.5), "body angles must be from 0 to 1.5 rad, in order of time");
  require(scenario.roughness_m3 >= 0 && scenario.roughness_m3 < 0.1,
          "the roughness must be from 0 to 0.1 m^3");
  require(scenario.payload_kg >= 0 && std::isfinite(scenario.payload_kg), "the payload must not be negative");
  for (const PayloadChange& change : scenario.payload_changes) {
    require(change.duration_s > 0, "a payload change must take some time");
  }
  require(scenario.deviations.wheels.empty() || scenario.deviations.wheels.size() == profile.WheelCount(),
          "there must be a deviation for every wheel, or none");
  for (const Fault& fault : scenario.faults) {
    require(fault.wheel < profile.WheelCount(), "a fault names a wheel that the truck does not have");
    require(fault.kind != FaultKind::kGasCharge || fault.size > 0, "a gas charge must be positive");
  }
}

}  // namespace

class Simulator::Rig {
 public:
  Rig(std::shared_ptr<const Profile> profile, Scenario scenario)
      : profile_(std::move(profile)),
        scenario_(std::move(scenario)),
        rate_hz_(scenario_.sample_rate_hz > 0 ? scenario_.sample_rate_hz : profile_->sample_rate_hz),
        noise_(scenario_.seed, Random::Stream::kNoise) {
    scenario_.deviations.wheels.resize(profile_->WheelCount());
    gas_share_.fill(1);
    const double longest_step_s = profile_->IsBench() ? SetUpBench() : SetUpTruck();
    steps_per_sample_ = static_cast<int>(std::ceil(1 / (rate_hz_ * longest_step_s)));
    step_s_ = 1 / (rate_hz_ * steps_per_sample_);
    for (std::size_t wheel = 0; wheel < struts_.size(); ++wheel) {
      sensors_.emplace_back(*profile_, scenario_.deviations.wheels[wheel], scenario_.ideal_sensors, step_s_,
                            struts_[wheel].PressurePa());
    }
  }

  const Frame& Next() {
    const double time_s = static_cast<double>(samples_) / rate_hz_;
    for (int left = steps_per_sample_ - 1; samples_ > 0 && left >= 0; --left) Step(time_s - left * step_s_);
    frame_.time_s = time_s;
    ReadSensors();
    ReadTruth();
    ++samples_;
    return frame_;
  }

  [[nodiscard]] bool Done() const {
    return !scenario_.endless && static_cast<double>(samples_) + 0.5 > scenario_.duration_s * rate_hz_;
  }
  [[nodiscard]] double RateHz() const { return rate_hz_; }

 private:
  [[nodiscard]] double TemperatureC() const {
    return profile_->temperature_c + scenario_.deviations.temperature_k;
  }

  // Both return the longest step that is accurate.
  double SetUpBench() {
    const Strut& strut = profile_->StrutOf(0);
    bench_strut_.emplace(strut, profile_->oil, scenario_.deviations.wheels[0], TemperatureC(), 0);
    struts_ = {&*bench_strut_, 1};
    LeakGas(0, 1);
    for (int i = 0; i < 50; ++i) bench_strut_->Creep(scenario_.shaker.mean_share * strut.stroke_m);
    return kLongestStepS / 2;
  }

  double SetUpTruck() {
    chassis_.emplace(*profile_, scenario_.deviations);
    struts_ = chassis_->Struts();
    const Axle& front = profile_->axles.front();
    motion_sensors_.emplace(*profile_, scenario_);
    lap_m_ = scenario_.endless ? LapDistanceM(scenario_) : 0;
    road_.emplace(scenario_, Road::Layout{.wheelbase_m = front.x_m - profile_->axles.back().x_m,
                                          .contact_length_m = kContactLengthPerRadius * front.tyre.radius_m,
                                          .lap_m = lap_m_});
    LeakGas(0, 1);
    FollowScenario(0);
    chassis_->Settle(input_);
    return std::min(kLongestStepS, 0.5 / chassis_->FastestModeRadps());
  }

  void Step(double time_s) {
    LeakGas(time_s, step_s_ / kLeakTimeConstantS);
    if (chassis_) {
      const double last_speed_mps = input_.speed_mps;
      distance_m_ += last_speed_mps * step_s_;
      FollowScenario(time_s);
      input_.forward_mps2 +=
          (input_.speed_mps - last_speed_mps - input_.forward_mps2 * step_s_) / kPedalTimeConstantS;
      if (std::abs(input_.forward_mps2) < 1e-12) input_.forward_mps2 = 0;  // Subnormal numbers are slow.
      chassis_->Step(input_, step_s_);
      motion_sensors_->Feed(*chassis_);
    } else {
      Shake(time_s);
    }
    for (std::size_t wheel = 0; wheel < struts_.size(); ++wheel)
      sensors_[wheel].Feed(struts_[wheel].PressurePa());
  }

  void Shake(double time_s) {
    const Shaker& shaker = scenario_.shaker;
    const double stroke_m = profile_->StrutOf(0).stroke_m;
    const double radps = 2 * std::numbers::pi * shaker.frequency_hz;
    bench_strut_->Move(stroke_m * (shaker.mean_share + shaker.amplitude_share * std::sin(radps * time_s)),
                       stroke_m * shaker.amplitude_share * radps * std::cos(radps * time_s), step_s_);
  }

  void FollowScenario(double time_s) {
    if (scenario_.endless) time_s -= scenario_.duration_s * std::floor(time_s / scenario_.duration_s);
    input_.speed_mps = LevelledValueAt(scenario_.speed_mps, time_s);
    input_.lateral_mps2 = LevelledValueAt(scenario_.lateral_mps2, time_s);
    input_.grade_percent = LevelledValueAt(scenario_.grade_percent, time_s);
    input_.crossfall_percent = LevelledValueAt(scenario_.crossfall_percent, time_s);
    input_.body_angle_rad = LevelledValueAt(scenario_.body_angle_rad, time_s);
    input_.payload_x_m =
        scenario_.deviations.payload_x_m + LevelledValueAt(scenario_.payload_shift_m, time_s);
    input_.payload_y_m = scenario_.deviations.payload_y_m;
    double payload_kg = scenario_.payload_kg;
    input_.impact_n = 0;
    for (const PayloadChange& change : scenario_.payload_changes) {
      const double progress = (time_s - change.start_s) / change.duration_s;
      payload_kg += change.mass_kg * std::clamp(progress, 0.0, 1.0);
      if (progress > 0 && progress < 1)
        input_.impact_n += change.mass_kg / change.duration_s * change.fall_speed_mps;
    }
    input_.payload_kg = std::max(payload_kg, 0.0);

    road_->ExtendTo(distance_m_);
    const double front_x_m = profile_->axles.front().x_m;
    for (std::size_t wheel = 0; wheel < struts_.size(); ++wheel) {
      input_.road[wheel] = road_->At(distance_m_ - front_x_m + profile_->axles[wheel / 2].x_m, wheel % 2);
    }
  }

  /// Moves each strut's gas this share of the way to what its faults leave it.
  void LeakGas(double time_s, double share) {
    if (scenario_.faults.empty()) return;
    for (std::size_t wheel = 0; wheel < struts_.size(); ++wheel) {
      double target = 1;
      for (const Fault& fault : scenario_.faults) {
        if (!Afflicts(fault, wheel, time_s)) continue;
        if (fault.kind == FaultKind::kGasCharge) target *= fault.size;
        if (fault.kind == FaultKind::kCollapsedStrut) target *= struts_[wheel].CollapsedGasShare();
      }
      gas_share_[wheel] += share * (target - gas_share_[wheel]);
      struts_[wheel].SetGasShare(gas_share_[wheel]);
    }
  }

  [[nodiscard]] bool Afflicts(const Fault& fault, std::size_t wheel, double time_s) const {
    return profile_->SensorWheel(fault.wheel) == profile_->SensorWheel(wheel) && time_s >= fault.start_s &&
           time_s < fault.end_s;
  }

  void ReadSensors() {
    for (std::size_t wheel = 0; wheel < struts_.size(); ++wheel) {
      double drift_pa = 0;
      std::optional<float> stuck_pa;
      for (const Fault& fault : scenario_.faults) {
        if (!Afflicts(fault, wheel, frame_.time_s)) continue;
        if (fault.kind == FaultKind::kDriftingSensor)
          drift_pa += fault.size * (frame_.time_s - fault.start_s);
        if (fault.kind == FaultKind::kFrozenSensor && samples_ > 0) stuck_pa = readings_pa_[wheel];
        if (fault.kind == FaultKind::kDeadSensor) stuck_pa = kMissing;
      }
      readings_pa_[wheel] = stuck_pa.value_or(sensors_[wheel].Read(drift_pa, noise_));
      readings_pa_[wheel] = readings_pa_[profile_->SensorWheel(wheel)];
    }
    Sample& sample = frame_.sample;
    sample.time_ns = scenario_.start_time_ns + std::llround(frame_.time_s * 1e9);
    sample.pressure_pa = {readings_pa_.data(), struts_.size()};
    if ((scenario_.SentSignals() & SignalBit(Signal::kTemperature)) != 0)
      sample.temperature_c = static_cast<float>(TemperatureC());
    if (!chassis_) return;
    motion_sensors_->Read(*chassis_, input_, frame_.time_s,
                          lap_m_ > 0 ? std::fmod(distance_m_, lap_m_) : distance_m_, sample);
  }

  void ReadTruth() {
    Estimate& truth = frame_.truth;
    truth.time_ns = frame_.sample.time_ns;
    truth.wheel_count = struts_.size();
    truth.temperature_c = static_cast<float>(TemperatureC());
    truth.flags = 0;
    for (std::size_t wheel = 0; wheel < struts_.size(); ++wheel) {
      const StrutDynamics& strut = struts_[wheel];
      truth.force_n[wheel] = static_cast<float>(strut.ForceN());
      truth.travel_m[wheel] = static_cast<float>(strut.TravelM());
      truth.speed_mps[wheel] = static_cast<float>(strut.SpeedMps());
      truth.pressure_pa[wheel] = static_cast<float>(strut.PressurePa());
      truth.load_n[wheel] = chassis_ ? static_cast<float>(chassis_->LoadN(wheel)) : 0;
      truth.wheel_flags[wheel] = (strut.OnEndStop() ? flag::kEndStop : 0) |
                                 (chassis_ && truth.load_n[wheel] == 0 ? flag::kWheelLift : 0);
      truth.flags |= truth.wheel_flags[wheel];
    }
    if (!chassis_) return;
    for (std::size_t axle = 0; axle < profile_->axles.size(); ++axle) {
      const float left_n = truth.load_n[2 * axle];
      const float right_n = truth.load_n[2 * axle + 1];
      truth.axle_ltr[axle] = left_n + right_n > 0 ? (right_n - left_n) / (right_n + left_n) : 0;
    }
    truth.ltr = static_cast<float>(chassis_->Ltr());
    truth.lateral_mps2 = static_cast<float>(chassis_->LateralMps2());
    truth.vehicle_speed_mps = static_cast<float>(input_.speed_mps);
    truth.grade_percent = static_cast<float>(input_.grade_percent);
    truth.crossfall_percent = static_cast<float>(input_.crossfall_percent);
    truth.auxiliary.body_angle_rad = static_cast<float>(input_.body_angle_rad);
    truth.payload_kg = static_cast<float>(input_.payload_kg);
    truth.payload_offset_x_m = static_cast<float>(input_.payload_x_m);
    truth.payload_offset_y_m = static_cast<float>(input_.payload_y_m);
  }

  std::shared_ptr<const Profile> profile_;
  Scenario scenario_;
  double rate_hz_;
  Random noise_;
  int steps_per_sample_ = 1;
  double step_s_ = 0;

  // A truck on a road, or else a strut on a bench.
  std::optional<Chassis> chassis_;
  std::optional<Road> road_;
  std::optional<MotionSensors> motion_sensors_;
  std::optional<StrutDynamics> bench_strut_;
  std::span<StrutDynamics> struts_;
  std::vector<PressureSensor> sensors_;

  std::int64_t samples_ = 0;
  double distance_m_ = 0;
  double lap_m_ = 0;  ///< 0 unless the scenario is endless.
  ChassisInput input_;
  std::array<double, kMaxWheels> gas_share_{};
  WheelValues readings_pa_{};
  Frame frame_;
};

Simulator::Simulator(std::shared_ptr<const Profile> profile, Scenario scenario) {
  CheckScenario(*profile, scenario);
  rig_ = std::make_unique<Rig>(std::move(profile), std::move(scenario));
}
Simulator::Simulator(Simulator&&) noexcept = default;
Simulator& Simulator::operator=(Simulator&&) noexcept = default;
Simulator::~Simulator() = default;

const Frame& Simulator::Next() { return rig_->Next(); }
bool Simulator::Done() const { return rig_->Done(); }
double Simulator::SampleRateHz() const { return rig_->RateHz(); }

}  // namespace strutd::sim
