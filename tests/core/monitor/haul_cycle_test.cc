#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <tuple>

#include "core/monitor/payload_policy.h"
#include "tests/core/monitor/drive.h"

namespace strutd::monitor {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;
using ::testing::SizeIs;

constexpr double kHaul4RatedKg = 95000;

Drive Haul4Cycle(const sim::ScenarioOptions& options = {}) {
  Drive drive("haul4", "haul-cycle", options);
  drive.scenario.sample_rate_hz = 100;
  return drive;
}

/// By truck, method, sample rate, and whether the truck sends its speed.
class OneCycle : public ::testing::TestWithParam<std::tuple<const char*, Method, double, bool>> {};
INSTANTIATE_TEST_SUITE_P(Monitors, OneCycle,
                         ::testing::Values(std::tuple("haul4", Method::kObserver, 360, false),
                                           std::tuple("haul4", Method::kObserver, 10, false),
                                           std::tuple("haul4", Method::kLookup, 360, true),
                                           std::tuple("wishbone6", Method::kObserver, 100, true),
                                           std::tuple("wishbone6", Method::kIterative, 50, false)));

TEST_P(OneCycle, IsRecordedAsItHappened) {
  const auto [truck, method, rate_hz, sends_speed] = GetParam();
  Drive drive(truck, "haul-cycle", {.seed = static_cast<std::uint64_t>(rate_hz)});
  drive.options.method = method;
  drive.scenario.sample_rate_hz = rate_hz;
  drive.scenario.sends_speed = sends_speed;
  // The error is a share of the gross weight. A wishbone's ratio depends on its travel, which an unknown 8 K
  // puts out by 8 mm, or 0.5 % of the ratio.
  const bool wishbones = drive.profile->axles[0].linkage.kind == LinkageKind::kDoubleWishbone;
  const double rated_kg = drive.profile->payload.rated_kg;
  const double tolerance_kg = (wishbones ? 0.007 : 0.002) * (drive.profile->EmptyMassKg() + rated_kg);
  double worst_live_kg = 0;
  drive.watch = [&](const Estimate& estimate) {
    const double time_s = Seconds(estimate.time_ns);
    if (time_s > 90 && time_s < 133)
      worst_live_kg = std::max(worst_live_kg, std::abs(estimate.payload_kg - rated_kg));
  };
  const Findings findings = drive.Run();

  EXPECT_THAT(findings.states, ElementsAre(HaulState::kUnknown, HaulState::kEmpty, HaulState::kLoading,
                                           HaulState::kHauling, HaulState::kTipping, HaulState::kEmpty));
  EXPECT_LT(worst_live_kg, tolerance_kg);
  ASSERT_THAT(findings.events, SizeIs(4)) << "four passes, and no warning or fault";
  for (std::size_t pass = 0; pass < 4; ++pass) {
    EXPECT_EQ(findings.events[pass].kind, EventKind::kBucketPass);
    EXPECT_NEAR(findings.events[pass].value, drive.scenario.payload_changes[pass].mass_kg, 0.06 * rated_kg);
  }
  ASSERT_THAT(findings.cycles, SizeIs(1));
  const HaulCycle& cycle = findings.cycles[0];
  EXPECT_EQ(cycle.passes, 4);
  EXPECT_TRUE(cycle.weighed_moving);
  EXPECT_NEAR(cycle.payload_kg, rated_kg, tolerance_kg);
  EXPECT_NEAR(cycle.carry_back_kg, 0.015 * rated_kg, tolerance_kg);
  // The filter allows that the loader's floor slopes, and 1 % moves the weight as 0.05 m of offset does.
  EXPECT_NEAR(cycle.payload_offset_x_m, drive.scenario.deviations.payload_x_m, 0.1);
  EXPECT_NEAR(cycle.payload_offset_y_m, drive.scenario.deviations.payload_y_m, 0.04);
  EXPECT_NEAR(Seconds(cycle.loading_start_ns), drive.scenario.payload_changes[0].start_s, 1.5);
  EXPECT_NEAR(Seconds(cycle.hauling_start_ns), 69, 4);
  EXPECT_NEAR(Seconds(cycle.tipping_start_ns), 138, 1.5);
  EXPECT_NEAR(Seconds(cycle.end_ns), 147, 2);
  EXPECT_EQ(std::isnan(cycle.distance_m), !sends_speed);
  EXPECT_EQ(std::isnan(cycle.tkph[0]), !sends_speed);
}

TEST(HaulCycles, EachLapOfAnEndlessHaulIsACycleThatCoversItsEmptyRun) {
  Drive drive = Haul4Cycle({.endless = true});
  drive.laps = 2;
  const Findings findings = drive.Run();
  ASSERT_THAT(findings.cycles, SizeIs(2));
  const HaulCycle& cycle = findings.cycles[1];
  EXPECT_EQ(cycle.passes, 4);
  // From the scenario's speeds: 53 s laden and 33 s empty at 8 m/s.
  EXPECT_NEAR(cycle.distance_m, 8 * (53 + 33), 2);
  const double tonne_km = (70 + 95) * 0.008 * 53 + (70 + 1.425) * 0.008 * 33;
  EXPECT_NEAR((cycle.tkph[0] + cycle.tkph[1] + cycle.tkph[2] + cycle.tkph[3]) / (tonne_km / 0.05), 1, 0.01);
}

TEST(HaulCycles, AnOverloadIsReportedOnceAtTheLoader) {
  const Findings findings = Haul4Cycle({.load_share = 1.25}).Run();
  const std::vector<Event> overloads = findings.Of(EventKind::kOverload);
  ASSERT_THAT(overloads, SizeIs(1));
  EXPECT_NEAR(overloads[0].value, 1.25, 0.03);
  EXPECT_LT(Seconds(overloads[0].time_ns), 66);
  ASSERT_THAT(findings.cycles, SizeIs(1));
  EXPECT_EQ(findings.cycles[0].verdict, PayloadVerdict::kOver120);
  EXPECT_FALSE(findings.cycles[0].policy_met);
}

TEST(HaulCycles, ACycleSurvivesAnOutageAnywhere) {
  // Over the whole loading, within the haul, and over the tipping.
  for (const auto& [from_s, to_s, passes] :
       {std::tuple(17, 85, 0), std::tuple(90, 110, 4), std::tuple(125, 160, 4)}) {
    Drive drive = Haul4Cycle();
    drive.outage_s = {from_s, to_s};
    const Findings findings = drive.Run();
    ASSERT_THAT(findings.cycles, SizeIs(1)) << "from " << from_s;
    EXPECT_EQ(findings.cycles[0].passes, passes) << "from " << from_s;
    EXPECT_NEAR(findings.cycles[0].payload_kg / kHaul4RatedKg, 1, 0.01) << "from " << from_s;
    EXPECT_THAT(findings.Of(EventKind::kSevereHit), IsEmpty());
  }
}

TEST(HaulCycles, TheEndOfARecordingClosesOnlyATippedCycle) {
  Drive drive = Haul4Cycle();
  drive.scenario.duration_s = 100;
  EXPECT_THAT(drive.Run().cycles, IsEmpty());
  drive.scenario.duration_s = 146;
  EXPECT_THAT(drive.Run().cycles, SizeIs(1));
}

TEST(HaulCycles, ATruckTippedWhereItWasLoadedSaysThatItNeverMoved) {
  Drive drive = Haul4Cycle();
  drive.scenario.speed_mps.clear();
  drive.scenario.lateral_mps2.clear();
  drive.scenario.sends_speed = false;
  const Findings findings = drive.Run();
  ASSERT_THAT(findings.cycles, SizeIs(1));
  EXPECT_FALSE(findings.cycles[0].weighed_moving);
  EXPECT_NEAR(findings.cycles[0].payload_kg / kHaul4RatedKg, 1, 0.03);
  EXPECT_TRUE(std::isnan(findings.cycles[0].dynamic_load_coefficient[0]));
}

TEST(HaulCycles, ALoadTippedInTwoPlacesIsOneCycle) {
  Drive drive = Haul4Cycle();
  drive.scenario.payload_changes.back().mass_kg += 30000;
  drive.scenario.payload_changes.push_back({.start_s = 95, .duration_s = 4, .mass_kg = -30000});
  const Findings findings = drive.Run();
  ASSERT_THAT(findings.cycles, SizeIs(1));
  EXPECT_NEAR(findings.cycles[0].payload_kg / kHaul4RatedKg, 1, 0.01);
  EXPECT_NEAR(Seconds(findings.cycles[0].tipping_start_ns), 138, 1.5);
}

TEST(HaulCycles, ATruckThatMovesUpBetweenPassesIsStillOneLoad) {
  Drive drive = Haul4Cycle();
  drive.scenario.payload_changes[3].start_s = 100;
  drive.scenario.speed_mps = {{52, 0}, {60, 6}, {80, 6}, {88, 0}, {108, 0}, {114, 6}, {126, 6}, {132, 0}};
  drive.scenario.lateral_mps2.clear();
  const Findings findings = drive.Run();
  ASSERT_THAT(findings.cycles, SizeIs(1));
  EXPECT_EQ(findings.cycles[0].passes, 4);
  EXPECT_NEAR(findings.cycles[0].payload_kg / kHaul4RatedKg, 1, 0.01);
}

TEST(HaulCycles, ARoughRoadIsNeitherBucketNorTipping) {
  for (const double load_share : {0.0, 0.5}) {
    Drive drive("wishbone6", "haul-road", {.load_share = load_share, .speed_mps = 12});
    drive.scenario.roughness_m3 = sim::kRoadClassD;
    const Findings findings = drive.Run();
    EXPECT_THAT(findings.states,
                ElementsAre(HaulState::kUnknown, load_share == 0 ? HaulState::kEmpty : HaulState::kHauling));
  }
}

TEST(HaulCycles, ATurnIsNotTakenForALoadOffCentre) {
  Drive drive("wishbone6", "fast-turn");
  double worst_m = 0;
  drive.watch = [&](const Estimate& estimate) {
    if (Seconds(estimate.time_ns) < 6) return;
    worst_m =
        std::max(worst_m, std::abs(estimate.payload_offset_y_m - drive.scenario.deviations.payload_y_m));
  };
  EXPECT_EQ(drive.Run().states.back(), HaulState::kHauling);
  EXPECT_LT(worst_m, 0.15);
}

TEST(PayloadPolicy, AppliesAllThreeRulesToTheLastHundredLoads) {
  PayloadPolicy policy;
  HaulCycle cycle;
  const auto haul = [&](int count, float load_share) {
    for (int i = 0; i < count; ++i) policy.Judge(load_share, cycle);
    return cycle.policy_met;
  };
  EXPECT_TRUE(haul(90, 0.9F));
  EXPECT_TRUE(haul(10, 1.15F));
  EXPECT_EQ(cycle.verdict, PayloadVerdict::kOver110);
  EXPECT_FLOAT_EQ(cycle.share_over_110, 0.1F);
  EXPECT_FALSE(haul(1, 1.15F)) << "more than one in ten";
  EXPECT_FALSE(haul(100, 1.05F)) << "the mean";
  EXPECT_EQ(cycle.verdict, PayloadVerdict::kWithin110);
  EXPECT_FALSE(haul(1, 1.21F) || haul(99, 0.9F)) << "one over 120 %";
  EXPECT_TRUE(haul(1, 0.9F));
}

}  // namespace
}  // namespace strutd::monitor
