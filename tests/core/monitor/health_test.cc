#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/core/monitor/drive.h"

namespace strutd::monitor {
namespace {

using sim::FaultKind;
using ::testing::AllOf;
using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::Field;
using ::testing::IsEmpty;
using ::testing::Matcher;

Matcher<Event> IsFault(EventKind kind, int wheel, const Matcher<double>& value = ::testing::_) {
  return AllOf(Field("kind", &Event::kind, kind), Field("wheel", &Event::wheel, wheel),
               Field("value", &Event::value, value));
}

Matcher<Event> IsCleared(EventKind kind, int wheel) {
  return IsFault(EventKind::kFaultCleared, wheel, static_cast<double>(kind));
}

/// A class B road with bends, at 100 Hz and with no speed signal.
Drive Afflicted(const char* truck, double load_share, double duration_s, const sim::Fault& fault) {
  Drive drive(truck, "haul-road", {.seed = fault.wheel + 1, .load_share = load_share, .endless = true});
  drive.laps = duration_s / drive.scenario.duration_s;
  drive.scenario.roughness_m3 = sim::kRoadClassB;
  drive.scenario.sample_rate_hz = 100;
  drive.scenario.sends_speed = false;
  drive.scenario.faults = {fault};
  return drive;
}

/// Health events, less the end stops that a faulty strut is bound to hit.
std::vector<Event> Diagnoses(const Drive& drive) {
  std::vector<Event> events = drive.Run().Health();
  std::erase_if(events, [](const Event& event) {
    return event.kind == EventKind::kFrequentEndStops ||
           (event.kind == EventKind::kFaultCleared &&
            event.value == static_cast<double>(EventKind::kFrequentEndStops));
  });
  return events;
}

class TruckHealth : public ::testing::TestWithParam<const char*> {};
INSTANTIATE_TEST_SUITE_P(Monitors, TruckHealth, ::testing::Values("haul4", "wishbone6"));

TEST_P(TruckHealth, IsSilentOnATruckWithinItsTolerances) {
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    Drive drive(GetParam(), "haul-road", {.seed = seed, .load_share = 0.5 * (seed - 1), .endless = true});
    drive.laps = 2.5;
    drive.scenario.sample_rate_hz = 100;
    EXPECT_THAT(drive.Run().Health(), IsEmpty()) << "seed " << seed;
  }
}

TEST_P(TruckHealth, FindsALowCharge) {
  for (const int wheel : {1, 2}) {
    const sim::Fault fault{
        .kind = FaultKind::kGasCharge, .wheel = static_cast<std::size_t>(wheel), .size = 0.65};
    EXPECT_THAT(Diagnoses(Afflicted(GetParam(), wheel == 1 ? 1 : 0, 130, fault)),
                ElementsAre(IsFault(EventKind::kLowGasCharge, wheel, DoubleNear(0.65, 0.08))));
  }
}

TEST_P(TruckHealth, FindsAnExcessCharge) {
  // At the front of an empty haul4 this is within what the rear struts' tolerances explain; a load shows it.
  Drive drive(GetParam(), "haul-cycle", {.endless = true});
  drive.laps = 2.5;
  drive.scenario.sample_rate_hz = 50;
  drive.scenario.faults = {{.kind = FaultKind::kGasCharge, .wheel = 0, .size = 1.45}};
  EXPECT_THAT(Diagnoses(drive), ElementsAre(IsFault(EventKind::kExcessGasCharge, 0, DoubleNear(1.45, 0.12))));
}

TEST_P(TruckHealth, FindsADriftingSensorEitherWay) {
  for (const double sign : {1.0, -1.0}) {
    const double full_scale_pa = LoadProfile(GetParam())->sensor.full_scale_pa;
    const sim::Fault fault{
        .kind = FaultKind::kDriftingSensor, .wheel = 3, .size = sign * 3e-4 * full_scale_pa};
    EXPECT_THAT(Diagnoses(Afflicted(GetParam(), 0, 240, fault)),
                ElementsAre(IsFault(EventKind::kDriftingSensor, 3,
                                    DoubleNear(sign * 0.035 * full_scale_pa, 0.015 * full_scale_pa))));
  }
}

TEST_P(TruckHealth, FindsACollapseWhetherOrNotItSawItHappen) {
  for (const double start_s : {0.0, 5.0}) {
    const sim::Fault fault{.kind = FaultKind::kCollapsedStrut, .wheel = 1, .start_s = start_s};
    EXPECT_THAT(Diagnoses(Afflicted(GetParam(), 0, 20, fault)),
                ElementsAre(IsFault(EventKind::kCollapsedStrut, 1)));
  }
}

TEST_P(TruckHealth, FindsADeadOrFrozenSensorAndItsRepair) {
  for (const FaultKind kind : {FaultKind::kDeadSensor, FaultKind::kFrozenSensor}) {
    EXPECT_THAT(
        Diagnoses(Afflicted(GetParam(), 1, 25, {.kind = kind, .wheel = 2, .start_s = 4, .end_s = 15})),
        ElementsAre(IsFault(EventKind::kDeadSensor, 2, DoubleNear(5, 0.5)),
                    IsCleared(EventKind::kDeadSensor, 2)));
    EXPECT_THAT(Diagnoses(Afflicted(GetParam(), 1, 15, {.kind = kind, .wheel = 2, .start_s = 4, .end_s = 6})),
                IsEmpty());
  }
}

TEST(Health, ABrokenWireIsNoCollapse) {
  const sim::Fault fault{.kind = FaultKind::kDriftingSensor, .wheel = 0, .size = -1e12, .start_s = 8};
  EXPECT_THAT(Diagnoses(Afflicted("haul4", 1, 20, fault)), ElementsAre(IsFault(EventKind::kDeadSensor, 0)));
}

TEST(Health, ARechargedStrutIsCleared) {
  const sim::Fault fault{.kind = FaultKind::kGasCharge, .wheel = 4, .size = 0.65, .end_s = 60};
  EXPECT_THAT(Diagnoses(Afflicted("wishbone6", 1, 200, fault)),
              ElementsAre(IsFault(EventKind::kLowGasCharge, 4), IsCleared(EventKind::kLowGasCharge, 4)));
}

TEST(Health, ALeakIsNamedOnceOverWholeHaulCycles) {
  Drive drive("haul4", "haul-cycle", {.seed = 2, .endless = true});
  drive.laps = 2.5;
  drive.scenario.sample_rate_hz = 50;
  drive.scenario.faults = {{.kind = FaultKind::kGasCharge, .wheel = 3, .size = 0.65}};
  EXPECT_THAT(Diagnoses(drive), ElementsAre(IsFault(EventKind::kLowGasCharge, 3)));
}

TEST(Health, ASensorThatReadsBelowTheChargeIsNoLeak) {
  Drive drive = Afflicted("haul4", 0, 50, {});
  drive.scenario.faults.clear();
  drive.scenario.deviations.wheels[2].sensor_offset_pa = -9e5;
  EXPECT_THAT(Diagnoses(drive), ElementsAre(IsFault(EventKind::kDriftingSensor, 2, DoubleNear(-9e5, 2e5))));
}

TEST(Health, CountsTheEndStopsOfATruckWhoseDampingIsWornOut) {
  Drive drive("haul4", "haul-road", {.load_share = 0, .speed_mps = 12});
  drive.scenario.roughness_m3 = sim::kRoadClassD;
  drive.scenario.lateral_mps2.clear();
  EXPECT_THAT(drive.Run().Health(), IsEmpty());
  for (sim::WheelDeviation& wheel : drive.scenario.deviations.wheels) wheel.orifice_loss_ratio = 0.03;
  EXPECT_THAT(drive.Run().Health(), ::testing::Contains(Field(&Event::kind, EventKind::kFrequentEndStops)));
}

TEST(Health, ABenchHasOnlyItsSensorWatched) {
  Drive drive("bench", "parked");
  drive.scenario.faults = {{.kind = FaultKind::kDeadSensor, .start_s = 5}};
  const Findings findings = drive.Run();
  EXPECT_THAT(findings.events, ElementsAre(IsFault(EventKind::kDeadSensor, 0)));
  EXPECT_THAT(findings.states, ElementsAre(HaulState::kUnknown));
}

}  // namespace
}  // namespace strutd::monitor
