#include "core/monitor/frame.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <numbers>

#include "tests/core/monitor/drive.h"

namespace strutd::monitor {
namespace {

/// Ten seconds at 10 m/s, with 400 kN on each wheel and a sine of these amplitudes on top.
HaulCycle DutyUnderSine(const std::array<float, 4>& amplitudes_n) {
  constexpr float kPeriodS = 0.01F;
  DutyMeter meter(*LoadProfile("haul4"));
  Interval interval(4);
  Estimate estimate{.wheel_count = 4, .vehicle_speed_mps = 10};
  for (int sample = 0; sample < 1000; ++sample) {
    const float sine = std::sin(std::numbers::pi_v<float> * kPeriodS * static_cast<float>(sample));
    for (std::size_t wheel = 0; wheel < 4; ++wheel)
      estimate.load_n[wheel] = 4e5F + amplitudes_n[wheel] * sine;
    interval.Add(estimate);
    if (interval.count < 5) continue;
    interval.Close(estimate, kPeriodS);
    meter.Update(interval, true);
    interval.Clear();
  }
  HaulCycle cycle;
  meter.Collect(cycle);
  return cycle;
}

TEST(DutyMeter, TellsRackPitchAndBiasApart) {
  const auto peaks = [](const std::array<float, 4>& amplitudes_n) {
    const HaulCycle cycle = DutyUnderSine(amplitudes_n);
    return std::array{cycle.peak_rack, cycle.peak_pitch, cycle.peak_bias};
  };
  const auto none = ::testing::FloatNear(0, 1e-3F);
  const auto tenth = ::testing::FloatNear(0.1F, 1e-3F);
  EXPECT_THAT(peaks({4e4, -4e4, -4e4, 4e4}), ::testing::ElementsAre(tenth, none, none));
  EXPECT_THAT(peaks({4e4, 4e4, -4e4, -4e4}), ::testing::ElementsAre(none, tenth, none));
  EXPECT_THAT(peaks({4e4, -4e4, 4e4, -4e4}), ::testing::ElementsAre(none, none, tenth));
}

TEST(DutyMeter, GivesASinesLoadCoefficientAndTkph) {
  const HaulCycle cycle = DutyUnderSine({8e4, 0, 0, 0});
  EXPECT_NEAR(cycle.dynamic_load_coefficient[0], 0.2 / std::numbers::sqrt2, 1e-3);
  EXPECT_NEAR(cycle.dynamic_load_coefficient[1], 0, 1e-3);
  EXPECT_NEAR(cycle.distance_m, 100, 1e-3);
  EXPECT_NEAR(cycle.tkph[0], 400 / kGravityMps2 * 36, 0.1);
}

TEST(HitDetector, ReportsARockOnceForEachWheelThatHitsIt) {
  Drive drive("wishbone6", "potholes", {.load_share = 1});
  drive.scenario.duration_s = 10;
  drive.scenario.potholes = {{.distance_m = 48, .length_m = 1, .depth_m = -0.18, .side = sim::Side::kRight}};
  const std::vector<Event> hits = drive.Run().Of(EventKind::kSevereHit);
  ASSERT_EQ(hits.size(), 3);
  for (std::size_t axle = 0; axle < 3; ++axle) {
    const double behind_m = drive.profile->axles[0].x_m - drive.profile->axles[axle].x_m;
    EXPECT_EQ(hits[axle].wheel, 2 * axle + 1);
    EXPECT_NEAR(Seconds(hits[axle].time_ns), (48.5 + behind_m) / 8, 0.3);
    EXPECT_GT(hits[axle].value, 2);
  }
  drive.scenario.potholes[0].depth_m = -0.03;
  EXPECT_THAT(drive.Run().Of(EventKind::kSevereHit), ::testing::IsEmpty());
}

}  // namespace
}  // namespace strutd::monitor
