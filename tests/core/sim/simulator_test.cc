#include "core/sim/simulator.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <vector>

#include "core/input_error.h"
#include "core/model/gas.h"
#include "core/model/profile_reader.h"
#include "core/model/statics.h"

namespace strutd::sim {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

double TotalLoadN(const Estimate& truth) {
  return std::accumulate(truth.load_n.begin(), truth.load_n.begin() + truth.wheel_count, 0.0);
}

Frame FrameAt(Simulator& simulator, double time_s) {
  while (true) {
    if (const Frame& frame = simulator.Next(); frame.time_s >= time_s) return frame;
  }
}

/// One wheel's readings over the whole scenario.
std::vector<float> Readings(const char* profile, const Scenario& scenario, std::size_t wheel = 0) {
  Simulator simulator(LoadProfile(profile), scenario);
  std::vector<float> readings_pa;
  while (!simulator.Done()) readings_pa.push_back(simulator.Next().sample.pressure_pa[wheel]);
  return readings_pa;
}

Scenario Standing(double duration_s, double payload_kg = 0) {
  Scenario scenario;
  scenario.duration_s = duration_s;
  scenario.payload_kg = payload_kg;
  return scenario;
}

/// haul4 without seal friction, and with gas that keeps the wall's temperature.
std::shared_ptr<Profile> FrictionlessHaul4() {
  auto profile = std::make_shared<Profile>(*LoadProfile("haul4"));
  for (Strut& strut : profile->struts) {
    strut.friction.coulomb_n = strut.friction.coulomb_n_per_pa = 0;
    strut.thermal_time_constant_s = 1e-4;
  }
  return profile;
}

class SimulatedTruck : public ::testing::TestWithParam<const char*> {};
INSTANTIATE_TEST_SUITE_P(BuiltIn, SimulatedTruck,
                         ::testing::Values("haul4", "wishbone6", "cone4", "tandem6"));

TEST_P(SimulatedTruck, StandsStillWhereStaticsPutsIt) {
  // SolveStatics leaves out that pitch moves a weight which is above the hubs.
  const auto profile = std::make_shared<Profile>(*LoadProfile(GetParam()));
  profile->body.cg_height_m = profile->payload.cg_height_m = profile->axles[0].tyre.radius_m;
  for (const double payload_kg : {0.0, profile->payload.rated_kg}) {
    Simulator simulator(profile, Standing(2, payload_kg));
    const std::vector<StaticCorner> corners = SolveStatics(*profile, payload_kg);
    for (const double time_s : {0.0, 1.0}) {
      const Estimate truth = FrameAt(simulator, time_s).truth;
      EXPECT_NEAR(TotalLoadN(truth), (profile->EmptyMassKg() + payload_kg) * kGravityMps2, 30);
      for (std::size_t wheel = 0; wheel < truth.wheel_count; ++wheel) {
        EXPECT_NEAR(truth.load_n[wheel] / corners[wheel / 2].wheel_load_n, 1, 0.01);
        // Statics gives linked struts their mean travel.
        double sum_m = 0;
        int struts = 0;
        for (std::size_t other = 0; other < truth.wheel_count; ++other) {
          if (profile->SensorWheel(other) != profile->SensorWheel(wheel)) continue;
          sum_m += truth.travel_m[other];
          ++struts;
        }
        EXPECT_NEAR(sum_m / struts, corners[wheel / 2].travel_m, 0.003);
      }
    }
  }
}

TEST_P(SimulatedTruck, CarriesItsWeightOnAverageOnARoughRoad) {
  const auto profile = LoadProfile(GetParam());
  Simulator simulator(profile, MakeScenario("haul-road", *profile));
  double sum_n = 0;
  double peak_n = 0;
  int count = 0;
  for (; !simulator.Done(); ++count) {
    const double total_n = TotalLoadN(simulator.Next().truth);
    sum_n += total_n;
    peak_n = std::max(peak_n, total_n);
  }
  const double weight_n = (profile->EmptyMassKg() + profile->payload.rated_kg) * kGravityMps2;
  EXPECT_EQ(count, 60 * profile->sample_rate_hz);
  EXPECT_NEAR(sum_n / count / weight_n, 1, 1e-3);
  EXPECT_GT(peak_n / weight_n, 1.05);
}

TEST_P(SimulatedTruck, TurnsReachTheirLtrWhateverTheLoad) {
  const auto profile = LoadProfile(GetParam());
  for (const double load_share : {0.0, 1.0}) {
    const ScenarioOptions options{.load_share = load_share, .deviates = false};
    Scenario steady = MakeScenario("steady-turn", *profile, options);
    steady.roughness_m3 = 0;
    Simulator turning(profile, steady);
    EXPECT_NEAR(FrameAt(turning, 21).truth.ltr, 0.35, 0.025);

    Simulator racing(profile, MakeScenario("fast-turn", *profile, options));
    Flags flags = 0;
    float peak_ltr = 0;
    while (!racing.Done()) {
      const Estimate& truth = racing.Next().truth;
      peak_ltr = std::max(peak_ltr, truth.ltr);
      flags |= truth.flags;
    }
    EXPECT_GT(peak_ltr, 0.85);
    EXPECT_EQ(flags, flag::kEndStop | flag::kWheelLift);
    EXPECT_LT(std::abs(racing.Next().truth.ltr), 0.25) << "it comes back on its wheels";
  }
}

// A truck that cannot lean has  LTR = 2 a (sum of mass * height) / (g mass track).
TEST(Simulator, StiffTruckTransfersLoadAsARigidBody) {
  const auto profile = FrictionlessHaul4();
  for (Strut& strut : profile->struts) {
    strut.charge_volume_m3 /= 100;
    strut.oil_volume_m3 /= 100;
  }
  double moment_kg_m = profile->body.mass_kg * profile->body.cg_height_m;
  for (Axle& axle : profile->axles) {
    axle.track_m = 4;
    axle.static_travel_m = 0.001;
    axle.tyre.stiffness_n_per_m *= 100;
    moment_kg_m += 2 * axle.unsprung_mass_kg * axle.tyre.radius_m;
  }
  Scenario scenario = Standing(1);
  scenario.lateral_mps2 = {{0, 1.0}};
  Simulator simulator(profile, scenario);
  EXPECT_NEAR(simulator.Next().truth.ltr, 2 * moment_kg_m / (kGravityMps2 * profile->EmptyMassKg() * 4),
              5e-4);
}

TEST(Simulator, BrakingMovesLoadForwardByTheLeverRule) {
  const auto profile = FrictionlessHaul4();
  Scenario scenario = Standing(30);
  scenario.speed_mps = {{0, 15}, {30, 0}};
  Simulator simulator(profile, scenario);
  const Estimate cruising = simulator.Next().truth;
  const Estimate braking = FrameAt(simulator, 25).truth;
  const auto sink_m = [&](std::size_t wheel) {
    return braking.travel_m[wheel] - cruising.travel_m[wheel] +
           (braking.load_n[wheel] - cruising.load_n[wheel]) /
               profile->axles[wheel / 2].tyre.stiffness_n_per_m;
  };
  constexpr double kWheelbaseM = 4.6;
  const double inertia_nm = 0.5 * (47000 * 2.4 + 23000 * 1.3);
  const double tilt_nm = 47000 * kGravityMps2 * (2.4 - 1.3) * (sink_m(0) - sink_m(2)) / kWheelbaseM;
  EXPECT_NEAR(braking.load_n[0] - cruising.load_n[0], (inertia_nm + tilt_nm) / kWheelbaseM / 2, 150);
}

TEST(Simulator, SealsStickSoThatPressureMissesAStandingLoad) {
  const auto profile = LoadProfile("haul4");
  Scenario scenario = Standing(10);
  scenario.payload_changes = {{.start_s = 1, .duration_s = 4, .mass_kg = 200}};
  Simulator simulator(profile, scenario);
  const Estimate before = simulator.Next().truth;
  const Estimate after = FrameAt(simulator, 10).truth;
  const double added_n = after.force_n[2] - before.force_n[2];
  EXPECT_NEAR(added_n, 200 * kGravityMps2 * 3.6 / 4.6 / 2, 60);
  EXPECT_LT((after.pressure_pa[2] - before.pressure_pa[2]) * profile->StrutOf(2).RodAreaM2(), 0.1 * added_n);
}

TEST(Simulator, AnEndlessCycleComesBackToItsStart) {
  const auto profile = LoadProfile("haul4");
  Scenario scenario = MakeScenario("haul-cycle", *profile, {.endless = true});
  scenario.sample_rate_hz = 10;
  Simulator simulator(profile, scenario);
  const float carry_back_kg = simulator.Next().truth.payload_kg;
  EXPECT_NEAR(carry_back_kg, 1425, 1);
  EXPECT_NEAR(FrameAt(simulator, 100).truth.payload_kg, 95000, 1);
  EXPECT_NEAR(FrameAt(simulator, 179).truth.payload_kg, carry_back_kg, 1);
  EXPECT_NEAR(FrameAt(simulator, 280).truth.payload_kg, 95000, 1);
  EXPECT_FALSE(simulator.Done());
}

TEST(Simulator, TheSeedFixesEverything) {
  const auto run = [](std::uint64_t seed) {
    Scenario scenario = MakeScenario("haul-road", *LoadProfile("haul4"), {.seed = seed});
    scenario.duration_s = 1;
    return Readings("haul4", scenario);
  };
  EXPECT_EQ(run(3), run(3));
  EXPECT_NE(run(3), run(4));
}

TEST(Simulator, TheSampleRateDoesNotChangeTheMotion) {
  const auto profile = LoadProfile("wishbone6");
  const auto ltr_at = [&](double rate_hz) {
    Scenario scenario = MakeScenario("lane-change", *profile);
    scenario.sample_rate_hz = rate_hz;
    Simulator simulator(profile, scenario);
    const Frame frame = FrameAt(simulator, 9.5 - 1e-6);
    EXPECT_EQ(frame.sample.time_ns, 9'500'000'000);
    return frame.truth.ltr;
  };
  EXPECT_GT(ltr_at(10), 0.2);
  EXPECT_NEAR(ltr_at(10), ltr_at(2000), 0.005);
}

TEST(Simulator, SlowShakerFollowsTheIsothermAndFastOneIsStiffer) {
  const auto profile = LoadProfile("bench");
  const Strut& strut = profile->StrutOf(0);
  const auto pressure_at_crest_pa = [&](double frequency_hz) {
    Scenario scenario = Standing(1);
    scenario.shaker.frequency_hz = frequency_hz;
    Simulator simulator(profile, scenario);
    const Estimate truth = FrameAt(simulator, 0.25 / frequency_hz - 1e-6).truth;
    EXPECT_NEAR(truth.travel_m[0], 0.7 * strut.stroke_m, 1e-6);
    return truth.pressure_pa[0];
  };
  const double mean_pa = SettledPressurePa(strut, profile->oil, 0.5 * strut.stroke_m, 30);
  const double isothermal_pa = SettledPressurePa(strut, profile->oil, 0.7 * strut.stroke_m, 30);
  EXPECT_NEAR(pressure_at_crest_pa(0.05) / isothermal_pa, 1, 1e-3);
  EXPECT_NEAR(std::log(pressure_at_crest_pa(30) / mean_pa) / std::log(isothermal_pa / mean_pa), 1.4, 0.04);
}

TEST(Simulator, ACavitatingStrutBearsOnItsWholeBoreUntilTheVoidCloses) {
  const auto profile = LoadProfile("bench");
  const Strut& strut = profile->StrutOf(0);
  Scenario scenario = Standing(1);
  scenario.sample_rate_hz = 2000;
  scenario.shaker.frequency_hz = 100;
  Simulator simulator(profile, scenario);
  // At the crest the rod has stopped, and would otherwise meet no damping.
  const Estimate truth = FrameAt(simulator, 0.0024).truth;
  const double whole_bore_n =
      truth.pressure_pa[0] * CircleAreaM2(strut.bore_m) - kAtmospherePa * strut.RodAreaM2();
  EXPECT_NEAR(truth.speed_mps[0], 0, 1e-6);
  EXPECT_NEAR(truth.force_n[0], whole_bore_n, 200) << "within the seals' friction";
}

TEST(SimulatedSensor, LosesThreeDecibelsAtItsCorner) {
  Scenario scenario = Standing(1);
  scenario.sample_rate_hz = 2000;
  scenario.shaker.frequency_hz = 50;
  scenario.shaker.amplitude_share = 0.05;
  const auto swing_pa = [&] {
    const std::vector<float> readings_pa = Readings("bench", scenario);
    const auto [low, high] = std::minmax_element(readings_pa.end() - 80, readings_pa.end());
    return *high - *low;
  };
  const float filtered_pa = swing_pa();
  scenario.ideal_sensors = true;
  EXPECT_NEAR(filtered_pa / swing_pa(), 1 / std::numbers::sqrt2, 0.01);
}

TEST(SimulatedSensor, HasTheProfilesNoiseInSixteenBitSteps) {
  Scenario scenario = Standing(10);
  const std::vector<float> readings_pa = Readings("haul4", scenario);
  scenario.ideal_sensors = true;
  const float exact_pa = Readings("haul4", scenario).back();
  double sum_of_squares = 0;
  for (const float reading_pa : readings_pa) {
    sum_of_squares += std::pow(reading_pa - exact_pa, 2);
    ASSERT_NEAR(std::remainder(reading_pa, 25e6 / 65535), 0, 0.5);
  }
  EXPECT_NEAR(std::sqrt(sum_of_squares / readings_pa.size()), 2500, 100);
}

TEST(SimulatedSensor, SaturatesAtFullScale) {
  EXPECT_EQ(Readings("haul4", Standing(0.1, 240000), 2).back(), 25e6F);
}

TEST(SimulatedFault, SensorFaultsHoldFromStartToEnd) {
  Scenario scenario = Standing(3);
  scenario.sample_rate_hz = 10;
  scenario.faults = {{.kind = FaultKind::kDeadSensor, .wheel = 0, .start_s = 1, .end_s = 2},
                     {.kind = FaultKind::kFrozenSensor, .wheel = 1, .start_s = 1},
                     {.kind = FaultKind::kDriftingSensor, .wheel = 2, .size = 1e5, .start_s = 1}};
  const std::vector<float> dead = Readings("haul4", scenario, 0);
  EXPECT_EQ(std::ranges::count_if(dead, [](float pa) { return std::isnan(pa); }), 10);
  const std::vector<float> frozen = Readings("haul4", scenario, 1);
  EXPECT_EQ(std::count(frozen.begin() + 10, frozen.end(), frozen[9]), 20);
  const std::vector<float> drifting = Readings("haul4", scenario, 2);
  EXPECT_NEAR(drifting[25] - drifting[5], 1.5e5, 1e4);
}

TEST(SimulatedFault, AStrutThatLosesGasSinks) {
  const auto profile = LoadProfile("haul4");
  const auto settled = [&](const Fault& fault) {
    Scenario scenario = Standing(25, 50000);
    scenario.faults = {fault};
    Simulator simulator(profile, scenario);
    return FrameAt(simulator, 25).truth;
  };
  const Estimate low = settled({.kind = FaultKind::kGasCharge, .wheel = 2, .size = 0.6});
  EXPECT_GT(low.travel_m[2], low.travel_m[3] + 0.02);
  const Estimate collapsed = settled({.kind = FaultKind::kCollapsedStrut, .wheel = 2, .start_s = 1});
  EXPECT_EQ(collapsed.wheel_flags[2], flag::kEndStop);
  EXPECT_GT(collapsed.travel_m[2], profile->StrutOf(2).stroke_m);
  EXPECT_LT(collapsed.pressure_pa[2], 4e5);
}

TEST(Simulator, NamesWhatIsWrongWithAScenario) {
  const auto profile = LoadProfile("haul4");
  EXPECT_THAT([&] { return MakeScenario("rally", *profile); },
              ThrowsMessage<InputError>(HasSubstr("choose from parked, haul-road")));
  Scenario scenario;
  scenario.sample_rate_hz = 5;
  EXPECT_THAT([&] { return Simulator(profile, scenario); },
              ThrowsMessage<InputError>(HasSubstr("sample rate")));
  scenario = {};
  scenario.faults = {{.kind = FaultKind::kDeadSensor, .wheel = 4}};
  EXPECT_THAT([&] { return Simulator(profile, scenario); }, ThrowsMessage<InputError>(HasSubstr("wheel")));
}

}  // namespace
}  // namespace strutd::sim
