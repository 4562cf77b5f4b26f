#include "core/calibrate/weighing_fit.h"

#include <cmath>
#include <iostream>
#include <utility>

#include "core/pipeline/pipeline.h"
#include "tests/core/calibrate/support.h"

namespace strutd::calibrate {
namespace {

// An ordinary truck but for its sensors, each 5 % high or low and 30 kPa off.
sim::Deviations BadSensors(const Profile& profile, const std::vector<double>& gains, std::uint64_t seed = 4) {
  sim::Deviations deviations = sim::RandomDeviations(profile, seed);
  for (std::size_t wheel = 0; wheel < deviations.wheels.size(); ++wheel) {
    deviations.wheels[wheel].sensor_gain = gains[wheel % gains.size()];
    deviations.wheels[wheel].sensor_offset_pa = 3e4;
  }
  return deviations;
}

enum class Logged { kParked, kStuck, kRolling };

// kParked leaves the seals free of force. A real truck drives on to the weighbridge, and they stick where
// they are.
Weighing Weigh(const Profile& profile, const sim::Deviations& deviations, double load_share,
               Logged logged = Logged::kParked) {
  sim::Scenario scenario = Parked(load_share * profile.payload.rated_kg, deviations);
  SimulatedLog scale(profile, scenario);
  Weighing weighing{"log", SummariseReadings(profile, scale), {}};
  for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel) {
    weighing.masses_kg.push_back(scale.LastTruth().load_n[wheel] / kGravityMps2);
  }
  if (logged == Logged::kParked) return weighing;

  const bool stuck = logged == Logged::kStuck;
  scenario.duration_s = stuck ? 16 : 30;
  scenario.speed_mps = stuck ? Curve{{0, 3}, {3, 3}, {8, 0}} : Curve{{0, 3}};
  scenario.roughness_m3 = sim::kRoadClassB;
  SimulatedLog log(profile, scenario);
  Sample sample;
  for (int skipped = 0; stuck && skipped < 13 * log.SampleRateHz(); ++skipped) log.Next(sample);
  weighing.readings = SummariseReadings(profile, log);
  return weighing;
}

Weighing InParts(Weighing weighing, std::size_t parts) {
  const std::vector<double> wheels_kg = std::exchange(weighing.masses_kg, std::vector<double>(parts));
  for (std::size_t wheel = 0; wheel < wheels_kg.size(); ++wheel)
    weighing.masses_kg[wheel * parts / wheels_kg.size()] += wheels_kg[wheel];
  return weighing;
}

struct LastPayload final : PipelineSink {
  void OnEstimate(const Estimate& estimate) override { payload_kg = estimate.payload_kg; }
  double payload_kg = 0;
};

constexpr double kHauledShare = 0.8;

// Of the payload that the default pipeline reports at the end of a haul road.
double PayloadErrorKg(const Profile& truck, const Profile& believed, const sim::Deviations& deviations) {
  sim::Scenario haul = sim::MakeScenario("haul-road", truck, {.seed = 9, .load_share = kHauledShare});
  haul.deviations = deviations;
  haul.duration_s = 30;
  SimulatedLog log(truck, haul);
  Pipeline pipeline(std::make_shared<const Profile>(believed), {});
  LastPayload sink;
  for (Sample sample; log.Next(sample);) pipeline.Push(sample, sink);
  return std::abs(sink.payload_kg - haul.payload_kg);
}

// Over sensors that are all high or some low, and scales for the truck, its axles or its wheels.
double WorstErrorAfterCalibrationKg(const Profile& truck, Logged logged) {
  double worst_kg = 0;
  for (const std::vector<double>& gains : {std::vector{1.05}, {0.95, 1.05, 0.95, 0.95}}) {
    const sim::Deviations deviations = BadSensors(truck, gains);
    const Weighing empty = Weigh(truck, deviations, 0, logged);
    const Weighing laden = Weigh(truck, deviations, 1, logged);
    for (const std::size_t parts : {std::size_t{1}, truck.axles.size(), truck.WheelCount()}) {
      const Calibration fit = FitSensors(truck, {InParts(empty, parts), InParts(laden, parts)});
      worst_kg = std::max(worst_kg,
                          PayloadErrorKg(truck, ParseProfile(Apply(fit, truck), "calibrated"), deviations));
    }
  }
  return worst_kg;
}

TEST(WeighingFit, SensorsFivePercentOffWeighWithinOnePercentAfterAnEmptyAndALadenWeighing) {
  for (const std::string name : {"haul4", "wishbone6"}) {
    const Profile& truck = *LoadProfile(name);
    const double payload_kg = kHauledShare * truck.payload.rated_kg;
    const double gross_kg = truck.EmptyMassKg() + payload_kg;
    const double before_kg = PayloadErrorKg(truck, truck, BadSensors(truck, {1.05}));
    const double stuck_kg = WorstErrorAfterCalibrationKg(truck, Logged::kStuck);
    const double rolling_kg = WorstErrorAfterCalibrationKg(truck, Logged::kRolling);
    EXPECT_GT(before_kg, 0.04 * gross_kg);
    EXPECT_LT(stuck_kg, 0.01 * gross_kg);
    EXPECT_LT(rolling_kg, 0.01 * payload_kg);
    std::cout << name << ", error in " << payload_kg << " kg of payload: " << before_kg
              << " kg uncalibrated, " << stuck_kg << " kg from standing logs, " << rolling_kg
              << " kg from rolling logs\n";
  }
}

TEST(WeighingFit, WheelScalesGiveEachSensorItsOwnGainAndOffset) {
  const Profile& truck = *LoadProfile("haul4");
  const std::vector gains = {1.05, 0.95, 0.97, 1.03};
  const sim::Deviations deviations = BadSensors(truck, gains);
  const std::vector weighings = {Weigh(truck, deviations, 0), Weigh(truck, deviations, 1)};
  const Calibration fit = FitSensors(truck, weighings);
  const Profile calibrated = ParseProfile(Apply(fit, truck), "calibrated");
  EXPECT_TRUE(calibrated.source.starts_with(truck.source));
  EXPECT_THAT(fit.notes, testing::IsEmpty());
  const Profile again = ParseProfile(Apply(FitSensors(calibrated, weighings), calibrated), "again");
  for (std::size_t wheel = 0; wheel < gains.size(); ++wheel) {
    EXPECT_NEAR(calibrated.corrections[wheel].gain, 1 / gains[wheel], fit.values[2 * wheel].sd.value_or(0));
    EXPECT_LT(fit.values[2 * wheel].sd, 0.03);
    EXPECT_NEAR(calibrated.corrections[wheel].offset_pa, -3e4 / gains[wheel],
                fit.values[2 * wheel + 1].sd.value_or(0));
    EXPECT_NEAR(again.corrections[wheel].gain, calibrated.corrections[wheel].gain, 1e-4);
  }
}

TEST(WeighingFit, OneLoadLeavesOffsetsAloneAndOneScaleSaysWhatItCannotTell) {
  const Profile& truck = *LoadProfile("haul4");
  const Weighing laden = InParts(Weigh(truck, BadSensors(truck, {1.05}), 1), 1);
  const Calibration fit = FitSensors(truck, {laden, laden});
  EXPECT_NEAR(ValueOf(fit, "gain").after, 1 / 1.05, 0.005);
  EXPECT_FALSE(ValueOf(fit, "offset_pa").sd);
  EXPECT_THAT(fit.notes, testing::ElementsAre(testing::HasSubstr("share one correction")));
}

TEST(WeighingFit, RefusesWeighingsThatWouldMislead) {
  const Profile& truck = *LoadProfile("haul4");
  const Weighing good = InParts(Weigh(truck, {}, 1), 1);
  const auto changed = [&](auto change) {
    return [&truck, &good, change] {
      Weighing weighing = good;
      change(weighing);
      return FitSensors(truck, {good, weighing});
    };
  };
  EXPECT_THAT(changed([](Weighing& w) { w.masses_kg = {165}; }), Refuses("gross masses in kg"));
  EXPECT_THAT(changed([](Weighing& w) { w.masses_kg = {1, 2, 3}; }), Refuses("not 3"));
  EXPECT_THAT(changed([](Weighing& w) { w.masses_kg = {53000, 112000}; }), Refuses("the same parts"));
  EXPECT_THAT(changed([](Weighing& w) { w.readings[1].good_share = 0.5; }), Refuses("sensor 1R"));
  sim::Scenario loading = Parked(70000);
  loading.duration_s = 12;
  loading.payload_changes = {{.start_s = 4, .mass_kg = 25000}};
  SimulatedLog last_bucket(truck, loading);
  EXPECT_THAT(
      changed([readings = SummariseReadings(truck, last_bucket)](Weighing& w) { w.readings = readings; }),
      Refuses("drifts by"));
  Profile overcharged = truck;
  overcharged.struts[0].charge_pressure_pa = 5e6;
  EXPECT_THAT([&] { return FitSensors(overcharged, {Weigh(truck, {}, 0)}); },
              Refuses("1L is on an end stop"));
}

}  // namespace
}  // namespace strutd::calibrate
