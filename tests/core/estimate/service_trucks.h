#pragma once

#include <cmath>
#include <functional>
#include <string>

#include "core/sim/random.h"
#include "tests/core/recorded_drive.h"

namespace strutd::test {

inline constexpr std::array<const char*, 4> kTruckKinds = {"haul4", "wishbone6", "cone4", "tandem6"};

/// A truck as it is in service, by the ranges that the mine-site runs state, and by none of the observer's
/// own tolerances: charge 10 %, friction a factor of 1.6, orifice loss 25 %, thermal time constant 40 %, 15
/// to 60 C, sensor gain 0.5 % and offset 0.1 % of full scale, and the load 0.3 m along and 0.15 m across.
inline void PutInService(const Profile& profile, sim::Scenario& scenario) {
  sim::Random random(scenario.seed + 1000, sim::Random::Stream::kDeviations);
  sim::Deviations& truck = scenario.deviations;
  for (sim::WheelDeviation& wheel : truck.wheels) {
    wheel = {.charge_ratio = 1 + random.Within(0.1),
             .friction_ratio = std::pow(1.6, random.Within(1)),
             .thermal_time_constant_ratio = 1 + random.Within(0.4),
             .orifice_loss_ratio = 1 + random.Within(0.25),
             .sensor_gain = 1 + random.Within(0.005),
             .sensor_offset_pa = random.Within(0.001) * profile.sensor.full_scale_pa};
  }
  truck.temperature_k = 37.5 + random.Within(22.5) - profile.temperature_c;
  truck.payload_x_m = random.Within(0.3);
  truck.payload_y_m = random.Within(0.15);
}

/// A named scenario at 50 Hz that sends exactly `signals`.
inline RecordedDrive SiteDrive(
    const std::string& truck, const std::string& name, std::uint64_t seed, SignalMask signals,
    const std::function<void(sim::Scenario&)>& change = [](sim::Scenario&) {}) {
  const auto profile = LoadProfile(truck);
  sim::Scenario scenario = sim::MakeScenario(name, *profile, {.seed = seed});
  scenario.sample_rate_hz = 50;
  scenario.sends_speed = false;
  scenario.sends_also = signals;
  change(scenario);
  return {profile, scenario};
}

inline constexpr SignalMask kUsualSignals =
    sim::kImuSignals | SignalBit(Signal::kSpeed) | SignalBit(Signal::kBodyAngle);

}  // namespace strutd::test
