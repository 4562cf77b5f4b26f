#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string_view>
#include <tuple>

#include "core/monitor/monitors.h"
#include "tests/core/monitor/drive.h"

namespace strutd::monitor {
namespace {

using ::testing::ElementsAre;
using ::testing::Field;
using ::testing::IsEmpty;

/// Feeds the monitors a two-axle truck whose LTR the test dictates.
class DictatedLtr : public ::testing::Test {
 protected:
  static constexpr double kPeriodS = 0.01;

  /// Goes from the present LTR to this one at a steady rate.
  void RampTo(double ltr, double duration_s) {
    const double start = estimate_.ltr;
    const auto steps = static_cast<int>(std::lround(duration_s / kPeriodS));
    for (int step = 1; step <= steps; ++step) {
      estimate_.time_ns += std::llround(kPeriodS * 1e9);
      estimate_.ltr = static_cast<float>(std::lerp(start, ltr, static_cast<double>(step) / steps));
      for (std::size_t wheel = 0; wheel < 4; ++wheel) {
        estimate_.load_n[wheel] = 171675 * (1 + (wheel % 2 == 1 ? estimate_.ltr : -estimate_.ltr));
        estimate_.pressure_pa[wheel] = 3e6;
      }
      monitors_.Update(estimate_, findings_);
    }
  }

  Monitors monitors_{LoadProfile("haul4"), {}, kPeriodS};
  Estimate estimate_{.wheel_count = 4};
  Findings findings_;
};

TEST_F(DictatedLtr, CarriesATrendToTheHorizonAndToLift) {
  RampTo(0, 2);
  EXPECT_EQ(estimate_.time_to_lift_s, kNever);
  RampTo(-0.4, 4);
  EXPECT_NEAR(estimate_.ltr_predicted, -0.4 - 0.1 * 1.5, 0.005);
  EXPECT_NEAR(estimate_.time_to_lift_s, 6, 0.05);
}

TEST_F(DictatedLtr, LevelsRiseAtOnceAndFallWithHysteresis) {
  RampTo(0.65, 65);
  EXPECT_EQ(estimate_.rollover_level, RolloverLevel::kCaution);
  RampTo(0.75, 10);
  EXPECT_EQ(estimate_.rollover_level, RolloverLevel::kWarning);
  RampTo(0.62, 10);
  RampTo(0.62, 10);
  EXPECT_EQ(estimate_.rollover_level, RolloverLevel::kWarning);
  RampTo(0.52, 0.5);
  EXPECT_EQ(estimate_.rollover_level, RolloverLevel::kWarning) << "held for two seconds";
  RampTo(0.52, 5);
  EXPECT_EQ(estimate_.rollover_level, RolloverLevel::kCaution);
  RampTo(0, 5);
  EXPECT_EQ(estimate_.rollover_level, RolloverLevel::kNone);
  ASSERT_THAT(findings_.events, ElementsAre(Field(&Event::kind, EventKind::kRolloverCaution),
                                            Field(&Event::kind, EventKind::kRolloverWarning),
                                            Field(&Event::kind, EventKind::kRolloverCleared)));
  EXPECT_NEAR(findings_.events.back().value, 0.75, 1e-3);
}

TEST_F(DictatedLtr, ABriskSmallSwerveOrAJoltIsNoWarning) {
  RampTo(0, 2);
  RampTo(0.4, 0.5);
  RampTo(0.4, 1);
  RampTo(0, 3);
  RampTo(1, 0.05);
  RampTo(0, 0.05);
  RampTo(0, 2);
  EXPECT_THAT(findings_.Of(EventKind::kRolloverWarning), IsEmpty());
}

TEST_F(DictatedLtr, AnEndStopAddsTheLoadsDoubt) {
  estimate_.load_sd_n[0] = 20000;
  RampTo(0.55, 55);
  RampTo(0.55, 2);
  EXPECT_EQ(estimate_.rollover_level, RolloverLevel::kNone);
  estimate_.flags = estimate_.wheel_flags[0] = flag::kEndStop;
  RampTo(0.55, 0.1);
  EXPECT_EQ(estimate_.rollover_level, RolloverLevel::kCaution);
}

TEST_F(DictatedLtr, AWarningOutlastsARestartAndEndsWithTheRecording) {
  RampTo(0.9, 5);
  monitors_.Restart(kPeriodS);
  RampTo(0.9, 0.1);
  EXPECT_EQ(estimate_.rollover_level, RolloverLevel::kWarning);
  monitors_.Flush(findings_);
  EXPECT_EQ(findings_.Of(EventKind::kRolloverWarning).size(), 1);
  EXPECT_EQ(findings_.events.back().kind, EventKind::kRolloverCleared);
}

TEST_F(DictatedLtr, NewThresholdsApplyAtOnce) {
  RampTo(0.3, 30);
  monitors_.SetThresholds({.caution_ltr = 0.2, .warning_ltr = 0.25});
  RampTo(0.3, 0.1);
  EXPECT_EQ(estimate_.rollover_level, RolloverLevel::kWarning);
}

/// By truck, method and sample rate.
class RolloverOnTheRoad : public ::testing::TestWithParam<std::tuple<const char*, Method, double>> {
 protected:
  /// Seeds 1, 2 and 3 are half laden, laden and empty.
  static Findings Run(const char* scenario, std::uint64_t seed, double lateral_scale = 1) {
    const auto [truck, method, rate_hz] = GetParam();
    const auto variant = static_cast<double>(seed % 3);
    Drive drive(truck, scenario, {.seed = seed, .load_share = variant / 2, .speed_mps = 12 - 2 * variant});
    drive.options.method = method;
    drive.scenario.sample_rate_hz = rate_hz;
    drive.scenario.sends_speed = false;
    drive.scenario.duration_s = 17;
    for (auto& [time_s, lateral_mps2] : drive.scenario.lateral_mps2) lateral_mps2 *= lateral_scale;
    return drive.Run();
  }
};
INSTANTIATE_TEST_SUITE_P(Monitors, RolloverOnTheRoad,
                         ::testing::Values(std::tuple("haul4", Method::kObserver, 360),
                                           std::tuple("haul4", Method::kObserver, 10),
                                           std::tuple("haul4", Method::kIterative, 100),
                                           std::tuple("wishbone6", Method::kObserver, 360),
                                           std::tuple("wishbone6", Method::kObserver, 2000),
                                           std::tuple("wishbone6", Method::kLookup, 360)));

TEST_P(RolloverOnTheRoad, WarnsInTimeOfATurnThatTightens) {
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    // Half laden, a haul4 only reaches the danger in a turn that is a tenth harder.
    const bool haul4 = std::string_view(std::get<0>(GetParam())) == "haul4";
    const Findings findings = Run("fast-turn", seed, haul4 ? 1.1 : 1);
    ASSERT_LT(findings.danger_s, kNever) << "seed " << seed;
    EXPECT_GE(findings.danger_s - findings.warned_s, 0.75) << "seed " << seed;
    EXPECT_GE(findings.warned_s, findings.stirred_s) << "seed " << seed;
  }
}

TEST_P(RolloverOnTheRoad, LeavesPotholesAndLaneChangesAlone) {
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    EXPECT_THAT(Run("potholes", seed).Of(EventKind::kRolloverCaution, EventKind::kRolloverWarning),
                IsEmpty());
    EXPECT_EQ(Run("lane-change", seed).warned_s, kNever) << "seed " << seed;
  }
}

TEST(Rollover, StillWarnsWithADeadSensor) {
  for (const Method method : {Method::kObserver, Method::kIterative}) {
    for (std::size_t wheel = 0; wheel < 4; ++wheel) {
      Drive drive("haul4", "fast-turn");
      drive.options.method = method;
      drive.scenario.duration_s = 15;
      drive.scenario.faults = {{.kind = sim::FaultKind::kDeadSensor, .wheel = wheel, .start_s = 4}};
      const Findings findings = drive.Run();
      EXPECT_GE(findings.danger_s - findings.warned_s, 0.75) << MethodName(method) << ", wheel " << wheel;
      EXPECT_GE(findings.warned_s, findings.stirred_s) << MethodName(method) << ", wheel " << wheel;
    }
  }
}

}  // namespace
}  // namespace strutd::monitor
