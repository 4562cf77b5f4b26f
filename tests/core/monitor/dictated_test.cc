// The monitors' rules, on a vehicle state that the test dictates.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "core/monitor/monitors.h"
#include "core/monitor/tuning.h"
#include "tests/core/monitor/drive.h"

namespace strutd::monitor {
namespace {

using ::testing::AllOf;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::Field;
using ::testing::FloatNear;
using ::testing::IsEmpty;
using ::testing::SizeIs;

/// A haul4, which is rated at 95 t.
class DictatedTruck : public ::testing::Test {
 protected:
  static constexpr double kPeriodS = 0.01;

  DictatedTruck() {
    estimate_.load_n.fill(2e5F);
    estimate_.pressure_pa.fill(4e6F);
    vehicle_.centre_height_m = 3;
  }

  /// Only every `stride`-th row arrives.
  void Ramp(float& value, float to, double duration_s, int stride = 1) {
    const float from = value;
    const auto steps = static_cast<int>(std::lround(duration_s / kPeriodS));
    for (int step = 1; step <= steps; ++step) {
      estimate_.time_ns += std::llround(kPeriodS * 1e9);
      value = std::lerp(from, to, static_cast<float>(step) / static_cast<float>(steps));
      if (step % stride == 0) monitors_.Update(estimate_, findings_);
    }
  }
  void Wait(double duration_s) { Ramp(vehicle_.ltr, vehicle_.ltr, duration_s); }

  void Travel(double duration_s) {
    vehicle_.moving = true;
    Wait(duration_s);
    vehicle_.moving = false;
    Wait(2);
  }

  void Load(float payload_kg) {
    for (int pass = 0; pass < 3; ++pass) {
      Ramp(vehicle_.surplus_kg, vehicle_.surplus_kg + payload_kg / 3, 2);
      Wait(8);
    }
  }

  /// Arrives laden at the dump, and starts to raise the body.
  void Hoist(float ltr) {
    Travel(15);
    Load(95000);
    Travel(15);
    Ramp(vehicle_.ltr, ltr, 10);
    findings_ = {};
    vehicle_.body_angle_measured = true;
    Ramp(vehicle_.body_angle_rad, 10 * kRadPerDegree, 4);
  }

  [[nodiscard]] std::vector<EventKind> Kinds() const {
    std::vector<EventKind> kinds;
    kinds.reserve(findings_.events.size());
    for (const Event& event : findings_.events) kinds.push_back(event.kind);
    return kinds;
  }

  Monitors monitors_{LoadProfile("haul4"), {}, kPeriodS};
  Estimate estimate_{.wheel_count = 4};
  VehicleState& vehicle_ = estimate_.vehicle;
  Findings findings_;
};

TEST_F(DictatedTruck, ImplausibleRowsDecideNothing) {
  Travel(10);
  estimate_.flags = flag::kImplausible;
  estimate_.load_n[0] = vehicle_.surplus_kg = 1e11F;
  Ramp(vehicle_.ltr, 1, 20);
  EXPECT_THAT(findings_.events, IsEmpty());
  EXPECT_EQ(estimate_.rollover_level, RolloverLevel::kNone);
  EXPECT_EQ(estimate_.payload_kg, 0);
}

TEST_F(DictatedTruck, LostRowsDoNotSteepenTheTrend) {
  Wait(2);
  Ramp(vehicle_.ltr, 0.4F, 4, 4);
  EXPECT_NEAR(estimate_.ltr_predicted, 0.4 + 0.1 * 1.5, 0.01);
}

TEST_F(DictatedTruck, RecordsCarryTheirFlagsAndPositions) {
  estimate_.auxiliary = {.latitude_deg = 0, .longitude_deg = 0};
  Travel(15);
  Load(30000);
  ASSERT_THAT(findings_.events, SizeIs(3));
  EXPECT_EQ(findings_.events[0].flags, 0);
  EXPECT_TRUE(std::isnan(findings_.events[0].position.latitude_deg)) << "0, 0 is no fix";
  estimate_.flags = flag::kGap;
  estimate_.auxiliary = {.latitude_deg = -23.5, .longitude_deg = 119};
  Wait(1);
  estimate_.auxiliary = {};
  Load(30000);
  EXPECT_EQ(findings_.events.back().flags, flag::kGap);
  EXPECT_EQ(findings_.events.back().position.longitude_deg, 119) << "it has not moved since";
  Travel(15);
  Ramp(vehicle_.surplus_kg, 0, 6);
  Wait(5);
  Travel(15);
  ASSERT_THAT(findings_.cycles, SizeIs(1));
  EXPECT_EQ(findings_.cycles[0].loading_position.latitude_deg, -23.5);
  EXPECT_TRUE(std::isnan(findings_.cycles[0].tipping_position.latitude_deg));
}

TEST_F(DictatedTruck, DriftIsTaredAndCarryBackIsNot) {
  float drift_kg = 1200;
  vehicle_.surplus_kg = drift_kg;
  Travel(15);
  for (const float carry_back_kg : {1500.0F, 3000.0F, 0.0F, 1000.0F}) {
    Load(90000 + drift_kg - vehicle_.surplus_kg);
    Travel(20);
    // It has burnt some fuel by the time that it is clean.
    if (carry_back_kg == 0) drift_kg -= 900;
    Ramp(vehicle_.surplus_kg, drift_kg + carry_back_kg, 6);
    Wait(5);
    Travel(20);
    ASSERT_FALSE(findings_.cycles.empty());
    EXPECT_NEAR(findings_.cycles.back().carry_back_kg, carry_back_kg, 10);
  }
  EXPECT_THAT(findings_.cycles, AllOf(SizeIs(4), Each(Field(&HaulCycle::payload_kg, FloatNear(90000, 10)))));
}

TEST_F(DictatedTruck, WeightThatAStopOnARampAddsIsNoBucket) {
  Travel(15);
  Load(90000);
  Travel(40);
  for (const float rise_kg : {9000.0F, 25000.0F}) {
    // The smaller rise lasts, and the larger is a jolt.
    Ramp(vehicle_.surplus_kg, 90000 + rise_kg, 1);
    Wait(rise_kg < 10000 ? 20 : 0.5);
    Ramp(vehicle_.surplus_kg, 90000, 1);
    Wait(5);
  }
  vehicle_.surplus_kg = 92000;
  Travel(4);
  Ramp(vehicle_.surplus_kg, 0, 6);
  Wait(5);
  monitors_.Flush(findings_);
  ASSERT_THAT(findings_.cycles, SizeIs(1));
  EXPECT_EQ(findings_.cycles[0].passes, 3);
  EXPECT_NEAR(findings_.cycles[0].payload_kg, 90000, 200) << "the whole haul's mean is kept";
}

TEST_F(DictatedTruck, AHoistOnASlopeWarnsUntilTheBodyIsDown) {
  Hoist(0.32F);
  ASSERT_THAT(Kinds(), ElementsAre(EventKind::kUnsafeTip, EventKind::kRolloverWarning));
  EXPECT_EQ(findings_.events[0].tip_cause, TipCause::kSlope);
  Wait(10);
  EXPECT_EQ(estimate_.rollover_level, RolloverLevel::kWarning);
  Ramp(vehicle_.body_angle_rad, 0, 3);
  Wait(3);
  EXPECT_THAT(Kinds(),
              ElementsAre(EventKind::kUnsafeTip, EventKind::kRolloverWarning, EventKind::kRolloverCleared));
}

TEST_F(DictatedTruck, ALoadToOneSideIsNamed) {
  vehicle_.payload_offset_y_m = 0.9F;
  Hoist(-0.32F);
  EXPECT_THAT(findings_.Of(EventKind::kUnsafeTip),
              ElementsAre(Field(&Event::tip_cause, TipCause::kLoadAside)));
}

TEST_F(DictatedTruck, ALoadThatStaysInOnLevelGroundIsStuck) {
  Hoist(0.05F);
  Ramp(vehicle_.body_angle_rad, 33 * kRadPerDegree, 5);
  EXPECT_THAT(findings_.events, IsEmpty());
  Ramp(vehicle_.body_angle_rad, 38 * kRadPerDegree, 1);
  EXPECT_THAT(findings_.Of(EventKind::kUnsafeTip),
              ElementsAre(Field(&Event::tip_cause, TipCause::kLoadStuck)));
  EXPECT_EQ(estimate_.rollover_level, RolloverLevel::kWarning);
}

TEST_F(DictatedTruck, DrivingWithTheBodyUpIsReportedOnceAndCreepingIsNot) {
  estimate_.auxiliary.body_up = 1;
  estimate_.vehicle_speed_mps = 1.5F;
  Wait(10);
  EXPECT_THAT(findings_.events, IsEmpty());
  Ramp(estimate_.vehicle_speed_mps, 5, 4);
  Wait(20);
  ASSERT_THAT(Kinds(), ElementsAre(EventKind::kMovingBodyUp));
  EXPECT_GT(findings_.events[0].value, 2.2);
}

TEST_F(DictatedTruck, AnOverturnedTruckIsNeverOutOfRisk) {
  Ramp(vehicle_.ltr, 1, 5);
  Wait(0.4);
  Ramp(vehicle_.ltr, 0, 2);
  Wait(5);
  EXPECT_THAT(findings_.Of(EventKind::kOverturned), IsEmpty()) << "it came down again";
  findings_ = {};
  Ramp(vehicle_.ltr, -1, 5);
  Wait(2);
  vehicle_.ltr = 0;
  estimate_.wheel_flags.fill(flag::kEndStop);
  Wait(30);
  monitors_.Flush(findings_);
  EXPECT_THAT(Kinds(),
              ElementsAre(EventKind::kRolloverCaution, EventKind::kRolloverWarning, EventKind::kOverturned));
}

TEST_F(DictatedTruck, ASaturatedSensorIsNotDead) {
  Wait(3);
  estimate_.flags = estimate_.wheel_flags[3] = flag::kOutOfRange;
  estimate_.pressure_pa[3] = static_cast<float>(LoadProfile("haul4")->sensor.full_scale_pa);
  Wait(30);
  estimate_.flags = estimate_.wheel_flags[3] = 0;
  Wait(10);
  ASSERT_THAT(Kinds(), ElementsAre(EventKind::kSaturatedSensor, EventKind::kFaultCleared));
  EXPECT_THAT(findings_.events, Each(Field(&Event::wheel, 3)));
}

TEST_F(DictatedTruck, ASensorThatLosesHalfItsReadingsIsNotDead) {
  for (int row = 0; row < 2000; ++row) {
    estimate_.flags = estimate_.wheel_flags[1] = row % 2 == 0 ? flag::kSensorFault : 0;
    Wait(kPeriodS);
  }
  EXPECT_THAT(findings_.events, IsEmpty());
}

TEST_F(DictatedTruck, ARejectedInputIsReportedOnceThoughItsGateFlickers) {
  for (int bend = 0; bend < 5; ++bend) {
    estimate_.rejected_signals = SignalBit(Signal::kLateral);
    Travel(5);
    estimate_.rejected_signals = 0;
    Travel(20);
  }
  ASSERT_THAT(Kinds(), ElementsAre(EventKind::kRejectedInput));
  EXPECT_EQ(findings_.events[0].value, static_cast<double>(Signal::kLateral));
  Travel(70);
  EXPECT_THAT(Kinds(), ElementsAre(EventKind::kRejectedInput, EventKind::kFaultCleared));
}

TEST_F(DictatedTruck, AChargeFaultOutlastsARestartOfTheFilter) {
  vehicle_.charge_error = {.value = {0.3F, -0.35F}, .sd = {0.08F, 0.06F, 0.06F, 0.06F}};
  Travel(40);
  ASSERT_THAT(Kinds(), ElementsAre(EventKind::kLowGasCharge));
  EXPECT_EQ(findings_.events[0].wheel, 1);
  monitors_.Restore(monitors_.Save());
  vehicle_.charge_error.value = {};
  vehicle_.charge_error.sd.fill(std::numeric_limits<float>::infinity());
  Travel(40);
  Load(90000);
  Ramp(vehicle_.surplus_kg, 0, 6);
  Wait(5);
  monitors_.Flush(findings_);
  EXPECT_THAT(findings_.Health(), SizeIs(1));
  ASSERT_THAT(findings_.cycles, SizeIs(1));
  EXPECT_NEAR(findings_.cycles[0].charge_ratio[1], 0.65, 1e-3);
  EXPECT_TRUE(std::isnan(findings_.cycles[0].charge_ratio[0]));
}

}  // namespace
}  // namespace strutd::monitor
