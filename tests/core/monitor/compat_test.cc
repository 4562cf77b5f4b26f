// The deprecated monitors, put together as a program written against release 0.1.0 would.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "core/monitor/charge.h"
#include "core/monitor/haul_cycle.h"
#include "core/monitor/load_mender.h"
#include "tests/core/monitor/drive.h"

namespace strutd::monitor {
namespace {

TEST(ReleasedMonitors, StillFindACycleAndALowCharge) {
  Drive drive("haul4", "haul-cycle", {.seed = 2, .endless = true});
  drive.laps = 2;
  drive.scenario.sample_rate_hz = 20;
  drive.scenario.faults = {{.kind = sim::FaultKind::kGasCharge, .wheel = 3, .size = 0.65}};
  const Profile& profile = *drive.profile;
  const MonitorThresholds thresholds;
  LoadMender mender(profile);
  MotionDetector motion(profile);
  Stance stance(profile);
  HaulMonitor haul(profile, thresholds, motion, stance);
  ChargeMonitor charge(profile, stance);
  Interval brief(profile.WheelCount());
  Interval longer(profile.WheelCount());
  Findings found;
  drive.watch = [&](const Estimate& estimate) {
    brief.Clear();
    brief.Add(estimate);
    brief.Close(estimate, kShortIntervalS);
    mender.Mend(brief);
    motion.Update(brief);
    haul.TakeShort(brief);
    longer.Add(brief);
    if (longer.count < 10) return;
    longer.Close(estimate, kShortIntervalS);
    stance.Update(longer);
    haul.TakeLong(longer, found);
    if (motion.IsMoving()) charge.Update(longer, thresholds, found);
    if (haul.State() == HaulState::kLoading || haul.State() == HaulState::kTipping) charge.StartStretch();
    longer.Clear();
  };
  static_cast<void>(drive.Run());
  ASSERT_THAT(found.cycles, ::testing::SizeIs(2));
  EXPECT_EQ(found.cycles[0].passes, 4);
  EXPECT_NEAR(found.cycles[0].payload_kg / profile.payload.rated_kg, 1, 0.01);
  EXPECT_THAT(found.Of(EventKind::kLowGasCharge), ::testing::ElementsAre(::testing::Field(&Event::wheel, 3)));
}

}  // namespace
}  // namespace strutd::monitor
