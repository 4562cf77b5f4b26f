// The monitors on ramps, crossfalls and dumps. The bounds are the targets that the site's runs are scored by.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <tuple>

#include "tests/core/monitor/drive.h"

namespace strutd::monitor {
namespace {

using ::testing::Contains;
using ::testing::Each;
using ::testing::Field;
using ::testing::IsEmpty;
using ::testing::SizeIs;

/// By truck, sample rate, and whether it sends more than its pressures.
class AtTheMine : public ::testing::TestWithParam<std::tuple<const char*, double, bool>> {
 protected:
  static bool SendsAll() { return std::get<bool>(GetParam()); }

  static Drive MakeDrive(const char* scenario) {
    const auto [truck, rate_hz, sends_all] = GetParam();
    Drive drive(truck, scenario, {.seed = static_cast<std::uint64_t>(rate_hz) + (sends_all ? 1 : 0)});
    drive.scenario.sample_rate_hz = rate_hz;
    if (!sends_all) {
      drive.scenario.sends_speed = drive.scenario.sends_lateral = false;
      drive.scenario.sends_also = 0;
    }
    return drive;
  }
};
INSTANTIATE_TEST_SUITE_P(Monitors, AtTheMine,
                         ::testing::Combine(::testing::Values("haul4", "cone4", "tandem6", "wishbone6"),
                                            ::testing::Values(10, 50), ::testing::Bool()));

TEST_P(AtTheMine, AnOrdinaryLapIsOneCycleAndNoAlarm) {
  const Drive drive = MakeDrive("mine");
  const Findings findings = drive.Run();
  EXPECT_THAT(findings.Of(EventKind::kRolloverCaution, EventKind::kRolloverCleared), IsEmpty());
  EXPECT_THAT(findings.Of(EventKind::kLowGasCharge, EventKind::kSaturatedSensor), IsEmpty());
  ASSERT_THAT(findings.cycles, SizeIs(1));
  const HaulCycle& cycle = findings.cycles[0];
  const double rated_kg = drive.profile->payload.rated_kg;
  EXPECT_EQ(cycle.passes, 4);
  EXPECT_FALSE(cycle.partial);
  // A known miss, which may not grow: pressures do not show the traction that a nose cone carries.
  const double pressure_share = drive.profile->name == "cone4" ? 0.03 : 0.012;
  EXPECT_NEAR(cycle.payload_kg, rated_kg,
              (SendsAll() ? 0.006 : pressure_share) * (drive.profile->EmptyMassKg() + rated_kg));
  EXPECT_EQ(std::isnan(cycle.loading_position.latitude_deg), !SendsAll());
  EXPECT_EQ(std::isnan(cycle.tipping_position.latitude_deg), !SendsAll());
}

TEST_P(AtTheMine, AStuckLoadOnACrossfallIsWarnedOfInTime) {
  const Drive drive = MakeDrive("tip-over");
  const Findings findings = drive.Run();
  EXPECT_THAT(findings.Of(EventKind::kUnsafeTip), Contains(Field(&Event::severity, Severity::kWarning)));
  // The body starts to rise at 14 s, and is at its top at 30 s.
  EXPECT_GT(findings.warned_s, 14);
  EXPECT_LT(findings.warned_s, std::min(findings.danger_s, 30.0) - (SendsAll() ? 4 : 1.5));
  EXPECT_THAT(findings.Of(EventKind::kDeadSensor), IsEmpty());
  EXPECT_THAT(findings.Of(EventKind::kBucketPass), IsEmpty());
}

TEST_P(AtTheMine, ALoadStuckOnLevelGroundIsNamedAndIsNoOverturn) {
  Drive drive = MakeDrive("tip-over");
  drive.scenario.crossfall_percent.clear();
  drive.scenario.duration_s = 30;
  const Findings findings = drive.Run();
  EXPECT_THAT(findings.Of(EventKind::kOverturned), IsEmpty());
  // Without the body's angle the only sign is a front that is about to lift, as that of a haul4 is.
  if (SendsAll() || drive.profile->name == "haul4") {
    EXPECT_THAT(findings.Of(EventKind::kUnsafeTip), Contains(Field(&Event::tip_cause, TipCause::kLoadStuck)));
  }
}

TEST_P(AtTheMine, ASideSlopeOrAnEmergencyStopIsNoWarning) {
  for (const char* scenario : {"side-slope", "ramp-stop"}) {
    const Findings findings = MakeDrive(scenario).Run();
    EXPECT_EQ(findings.warned_s, kNever) << scenario;
    EXPECT_THAT(findings.Of(EventKind::kUnsafeTip), IsEmpty()) << scenario;
    EXPECT_THAT(findings.states, Each(::testing::AnyOf(HaulState::kUnknown, HaulState::kHauling)))
        << scenario;
  }
}

TEST(UnsafeTip, OfALoadToOneSideIsWarnedOfFourSecondsAhead) {
  Drive drive("haul4", "tip-over");
  drive.scenario.sample_rate_hz = 50;
  drive.scenario.crossfall_percent.clear();
  drive.scenario.duration_s = 30;
  drive.scenario.deviations.payload_y_m = 0.8;
  const Findings findings = drive.Run();
  ASSERT_LT(findings.danger_s, kNever);
  EXPECT_LT(findings.warned_s, findings.danger_s - 4);
  EXPECT_THAT(findings.Of(EventKind::kUnsafeTip), Contains(Field(&Event::severity, Severity::kWarning)));
}

}  // namespace
}  // namespace strutd::monitor
