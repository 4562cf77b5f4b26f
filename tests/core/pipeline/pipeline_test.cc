#include "core/pipeline/pipeline.h"

#include <gtest/gtest.h>

#include <random>
#include <utility>

#include "core/input_error.h"
#include "tests/core/recorded_drive.h"

namespace strutd {
namespace {

using test::RecordedDrive;

constexpr std::int64_t kSecondNs = 1'000'000'000;

/// Every test runs for each method, on ten seconds of a laden truck's haul road.
class EveryMethod : public testing::TestWithParam<Method> {
 protected:
  static RecordedDrive Drive(double rate_hz = 360) {
    const auto profile = LoadProfile("wishbone6");
    sim::Scenario scenario = sim::MakeScenario("haul-road", *profile, {.seed = 4, .load_share = 1});
    scenario.duration_s = 10;
    scenario.sample_rate_hz = rate_hz;
    return {profile, scenario};
  }

  std::vector<Estimate> Estimates(double rate_hz = 0) {
    return drive.Estimates({.method = GetParam(), .sample_rate_hz = rate_hz}, &counters);
  }

  void Remove(std::size_t first, std::size_t count) {
    drive.rows.erase(drive.rows.begin() + first, drive.rows.begin() + first + count);
  }

  RecordedDrive drive = Drive();
  TimelineCounters counters;
};

TEST_P(EveryMethod, GivesOneRowASampleAndWarmsUp) {
  const std::vector<Estimate> estimates = Estimates();
  ASSERT_EQ(estimates.size(), drive.rows.size());
  for (std::size_t row = 0; row < estimates.size(); ++row)
    ASSERT_EQ(estimates[row].time_ns, drive.rows[row].sample.time_ns);
  EXPECT_EQ(estimates.front().flags, flag::kWarmingUp);
  EXPECT_EQ(estimates[estimates.size() - 10].flags, 0U);
  EXPECT_EQ(estimates[estimates.size() - 9].flags, flag::kShortLookahead);
}

TEST_P(EveryMethod, NoRowUsesASampleBeyondItsLookahead) {
  Remove(1795, 3);  // Nor may a bridged gap.
  const std::vector<Estimate> whole = Estimates();
  const std::int64_t changed_ns = drive.rows[1795].sample.time_ns;
  for (std::size_t row = 1795; row < drive.rows.size(); ++row) drive.rows[row].pressure_pa[0] *= 1.1F;
  const std::vector<Estimate> changed = Estimates();
  std::size_t row = 0;
  for (; whole[row].time_ns < changed_ns - 25'000'001; ++row)
    ASSERT_EQ(changed[row].load_n, whole[row].load_n) << row;
  EXPECT_NE(changed[row + 1].load_n, whole[row + 1].load_n);
}

TEST_P(EveryMethod, JitterAndDriftChangeNoLoad) {
  const std::vector<Estimate> even = Estimates();
  std::mt19937 random(1);
  std::uniform_int_distribution<std::int64_t> jitter_ns(-700'000, 700'000);
  for (auto& row : drive.rows) row.sample.time_ns += row.sample.time_ns / 200 + jitter_ns(random);
  const std::vector<Estimate> jittered = Estimates();
  ASSERT_EQ(jittered.size(), even.size());
  for (std::size_t row = 0; row < even.size(); ++row) ASSERT_EQ(jittered[row].load_n, even[row].load_n);
}

TEST_P(EveryMethod, RepeatedAndLateSamplesAreDroppedAndCounted) {
  const std::vector<Estimate> plain = Estimates();
  const std::vector<RecordedDrive::Row> again(drive.rows.begin() + 1000, drive.rows.begin() + 1036);
  drive.rows.insert(drive.rows.begin() + 1036, again.begin(), again.end());
  const std::vector<Estimate> estimates = Estimates();
  EXPECT_EQ(counters.late, 35U);
  EXPECT_EQ(counters.duplicates, 1U);
  ASSERT_EQ(estimates.size(), plain.size());
  EXPECT_EQ(estimates[1040].load_n, plain[1040].load_n);
}

TEST_P(EveryMethod, AShortGapIsBridgedAndFlagged) {
  Remove(1800, 36);
  Remove(1500, 1);
  const std::vector<Estimate> estimates = Estimates();
  ASSERT_EQ(estimates.size(), drive.rows.size());
  EXPECT_EQ(counters.bridged, 37U);
  EXPECT_EQ(estimates[1490].flags, 0U);
  for (const std::size_t row : {1491, 1500, 1798, 1810}) EXPECT_EQ(estimates[row].flags, flag::kGap) << row;
  EXPECT_EQ(estimates[1850].flags, 0U);
  EXPECT_LT(drive.Compare(estimates, 5.15, 6).worst_wheel, 0.035);
}

TEST_P(EveryMethod, ALongGapOrAClockJumpWarmsUpAnew) {
  for (const std::int64_t jump_ns :
       {kSecondNs, -3600 * kSecondNs, std::numeric_limits<std::int64_t>::min()}) {
    drive = Drive();
    for (std::size_t row = 1800; row < drive.rows.size(); ++row) drive.rows[row].sample.time_ns += jump_ns;
    const std::vector<Estimate> estimates = Estimates();
    ASSERT_EQ(estimates.size(), drive.rows.size());
    EXPECT_EQ(jump_ns > 0 ? counters.long_gaps : counters.clock_jumps, 1U);
    EXPECT_EQ(estimates[1799].flags, flag::kGap | flag::kShortLookahead);
    EXPECT_EQ(estimates[1800].flags, flag::kGap | flag::kWarmingUp);
    EXPECT_EQ(estimates[3500].flags, 0U);
  }
}

TEST_P(EveryMethod, FollowsARateThatWasNotDeclared) {
  for (const double rate_hz : {100.0, 330.0, 1000.0}) {
    drive = Drive(rate_hz);
    const std::vector<Estimate> estimates = Estimates(360);
    EXPECT_EQ(counters.rate_changes, 1U) << rate_hz;
    EXPECT_LT(drive.Compare(estimates, 4).worst_wheel, 0.035) << rate_hz;
  }
}

TEST_P(EveryMethod, HeavyLossIsNotTakenForASlowerRate) {
  std::mt19937 random(2);
  std::erase_if(drive.rows, [&random](const auto&) { return random() % 5 == 0; });
  EXPECT_EQ(Estimates().size(), drive.rows.size());
  EXPECT_EQ(counters.rate_changes, 0U);
}

TEST_P(EveryMethod, ABadReadingFlagsItsWheelAloneAndPasses) {
  const float frozen_pa = drive.rows[1080].pressure_pa[3];
  for (const auto& [reading_pa, flags] :
       {std::pair{kMissing, flag::kSensorFault}, std::pair{frozen_pa, flag::kSensorFault},
        std::pair{16e6F, flag::kOutOfRange}, std::pair{0.0F, flag::kOutOfRange},
        std::pair{-5e6F, flag::kOutOfRange}, std::pair{1e20F, flag::kOutOfRange}}) {
    drive = Drive();
    for (std::size_t row = 1080; row < 1440; ++row) drive.rows[row].pressure_pa[3] = reading_pa;
    const std::vector<Estimate> estimates = Estimates();
    for (std::size_t wheel = 0; wheel < 6; ++wheel) {
      EXPECT_EQ(estimates[1300].wheel_flags[wheel] & flag::kBadReading, wheel == 3 ? flags : 0) << reading_pa;
    }
    EXPECT_EQ(estimates[2900].flags, 0U) << reading_pa;
    EXPECT_LT(drive.Compare(estimates, 7).worst_wheel, 0.035) << reading_pa;
  }
}

TEST_P(EveryMethod, LoadsThatPhysicsForbidsAreFlaggedCountedAndRaiseNothing) {
  // Sound readings, but for a truck that could not weigh a third of what they say.
  auto toy = std::make_shared<Profile>(*drive.profile);
  toy->payload.rated_kg = 1;
  toy->body.mass_kg /= 2;
  struct Sink : test::EstimateCollector {
    void OnEvent(const Event&) override { ++events; }
    int events = 0;
  } sink;
  Pipeline pipeline(toy, {.method = GetParam(), .sample_rate_hz = 360});
  for (std::size_t row = 0; row < 720; ++row) pipeline.Push(drive.SampleAt(row), sink);
  pipeline.Flush(sink);
  EXPECT_EQ(pipeline.Counters().implausible, 720U);
  EXPECT_EQ(sink.events, 0);
  for (const Estimate& estimate : sink.estimates) {
    ASSERT_NE(estimate.flags & flag::kImplausible, 0U);
    ASSERT_TRUE(std::isfinite(estimate.load_n[0] + estimate.ltr));
    ASSERT_EQ(estimate.payload_kg, 0);
    ASSERT_EQ(estimate.rollover_level, RolloverLevel::kNone);
  }
}

TEST_P(EveryMethod, ARateThatIsNoWholeNumberIsAdoptedOnce) {
  drive = Drive(11.5);
  EXPECT_EQ(Estimates(360).back().flags & flag::kWarmingUp, 0U);
  EXPECT_EQ(counters.rate_changes, 1U);
}

TEST_P(EveryMethod, ASaturatedSensorIsNotDead) {
  for (std::size_t row = 1080; row < drive.rows.size(); ++row)
    drive.rows[row].pressure_pa[3] = static_cast<float>(drive.profile->sensor.full_scale_pa);
  struct Sink : test::EstimateCollector {
    void OnEvent(const Event& event) override { EXPECT_NE(event.kind, EventKind::kDeadSensor); }
  } sink;
  Pipeline pipeline(drive.profile, {.method = GetParam(), .sample_rate_hz = 360});
  for (std::size_t row = 0; row < drive.rows.size(); ++row) pipeline.Push(drive.SampleAt(row), sink);
  EXPECT_EQ(sink.estimates.back().wheel_flags[3] & flag::kBadReading, flag::kOutOfRange);
}

TEST_P(EveryMethod, ASpikeIsFlaggedAndLeavesNoTrace) {
  drive.rows[1800].pressure_pa[2] *= 2;
  const std::vector<Estimate> estimates = Estimates();
  EXPECT_EQ(estimates[1800].wheel_flags[2] & flag::kBadReading, flag::kOutOfRange);
  EXPECT_LT(drive.Compare(estimates, 4.5, 5.5).worst_wheel, 0.035);
}

INSTANTIATE_TEST_SUITE_P(Pipeline, EveryMethod,
                         testing::Values(Method::kObserver, Method::kIterative, Method::kLookup),
                         [](const auto& test) { return std::string(MethodName(test.param)); });

TEST(Pipeline, ACoarseSensorOnAParkedTruckIsNotFrozen) {
  RecordedDrive drive("haul4", "parked");
  for (auto& row : drive.rows) {
    for (float& pressure_pa : row.pressure_pa) pressure_pa = 1e4F * std::round(pressure_pa / 1e4F);
  }
  drive.rows[0].pressure_pa = {4e6, 4e6, 4e6, 4e6};
  for (const Estimate& estimate : drive.Estimates()) ASSERT_EQ(estimate.flags & flag::kSensorFault, 0U);
}

// Wheels are worked on in groups of four and of eight, and ten fill neither.
TEST(Pipeline, ATruckOfTenWheelsGetsItsLoadsAndItsFaults) {
  auto profile = std::make_shared<Profile>(*LoadProfile("wishbone6"));
  profile->body.mass_kg *= 10.0 / 6;
  profile->body.roll_inertia_kg_m2 *= 10.0 / 6;
  profile->body.pitch_inertia_kg_m2 *= 10.0 / 6;
  profile->axles.resize(5, profile->axles.back());
  for (double x_m = 3.2; Axle & axle : profile->axles) axle.x_m = std::exchange(x_m, x_m - 1.6);
  sim::Scenario scenario = sim::MakeScenario("haul-road", *profile, {.seed = 4, .load_share = 1});
  scenario.duration_s = 10;
  RecordedDrive drive(profile, scenario);
  for (std::size_t row = drive.RowAt(8); row < drive.rows.size(); ++row) drive.rows[row].pressure_pa[9] = 0;

  const std::vector<Estimate> estimates = drive.Estimates();
  const RecordedDrive::Errors errors = drive.Compare(estimates, 3, 7.5);
  EXPECT_LT(errors.worst_wheel, 0.04);
  EXPECT_LT(errors.ltr, 0.02);
  const Estimate& faulty = estimates[drive.RowAt(9)];
  EXPECT_NE(faulty.flags & flag::kOutOfRange, 0U);
  for (std::size_t wheel = 0; wheel < 10; ++wheel)
    EXPECT_EQ((faulty.wheel_flags[wheel] & flag::kBadReading) != 0, wheel == 9) << wheel;
  EXPECT_NEAR(faulty.axle_ltr[4],
              (faulty.load_n[9] - faulty.load_n[8]) / (faulty.load_n[9] + faulty.load_n[8]), 1e-5);
}

TEST(Pipeline, AppliesTheProfilesCorrections) {
  auto profile = std::make_shared<Profile>(*LoadProfile("bench"));
  profile->corrections[0] = {.gain = 1.25, .offset_pa = -1000};
  Pipeline pipeline(profile, {.lookahead_s = 0});
  test::EstimateCollector sink;
  pipeline.Push({0, std::array{1e6F}}, sink);
  EXPECT_FLOAT_EQ(sink.estimates.at(0).pressure_pa[0], 1.25e6 - 1000 + kAtmospherePa);
}

TEST(Pipeline, RefusesWhatItCannotRun) {
  const auto profile = LoadProfile("haul4");
  EXPECT_THROW(Pipeline(profile, {.lookahead_s = -0.001}), InputError);
  EXPECT_THROW(Pipeline(profile, {.lookahead_s = kMissing}), InputError);
  EXPECT_THROW(Pipeline(profile, {.sample_rate_hz = 0.5}), InputError);
  test::EstimateCollector sink;
  EXPECT_THROW(Pipeline(profile, {}).Push({0, std::array{1e6F}}, sink), InputError);
}

}  // namespace
}  // namespace strutd
