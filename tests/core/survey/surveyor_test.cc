#include "core/survey/surveyor.h"

#include <gmock/gmock.h>

#include <functional>

#include "core/model/profile_reader.h"
#include "core/pipeline/pipeline.h"
#include "core/sim/simulator.h"
#include "core/survey/hot_spots.h"

namespace strutd::survey {
namespace {

constexpr Position kRoadStart{-23.4, 118.2};

/// Due east, on a good road.
sim::Scenario StraightDrive(double speed_mps, double length_m = 300) {
  sim::Scenario scenario;
  scenario.duration_s = length_m / speed_mps;
  scenario.speed_mps = {{0, speed_mps}};
  scenario.roughness_m3 = sim::kRoadClassB;
  scenario.sample_rate_hz = 50;
  scenario.sends_also = sim::kImuSignals | sim::kPositionSignals;
  scenario.latitude_deg = {{0, kRoadStart.latitude_deg}};
  scenario.longitude_deg = {{0, kRoadStart.longitude_deg},
                            {1000, Moved(kRoadStart, {1000, 0}).longitude_deg}};
  return scenario;
}

/// One truck's own map.
class SurveyedDrive final : PipelineSink, PassSink {
 public:
  using Spoiler = std::function<void(const sim::Frame&, Sample&)>;

  SurveyedDrive(const char* name, const sim::Scenario& scenario, const Spoiler& spoil = {},
                double delay_s = 0)
      : profile_(LoadProfile(name)), surveyor_(*profile_, delay_s, *this) {
    Pipeline pipeline(profile_, {.sample_rate_hz = scenario.sample_rate_hz});
    for (sim::Simulator truck(profile_, scenario); !truck.Done();) {
      const sim::Frame& frame = truck.Next();
      Sample sample = frame.sample;
      if (spoil) spoil(frame, sample);
      pipeline.Push(sample, *this);
    }
    surveyor_.Flush();
    cells = map_.Summaries();
    spots = FindHotSpots(cells, {});
  }

  [[nodiscard]] double RoughnessMm() const {
    double squares_mm2 = 0;
    int count = 0;
    for (const CellSummary& cell : cells) {
      if (std::isnan(cell.values.roughness_mm)) continue;
      squares_mm2 += std::pow(cell.values.roughness_mm, 2);
      ++count;
    }
    return std::sqrt(squares_mm2 / count);
  }

  std::vector<CellSummary> cells;
  std::vector<HotSpot> spots;
  std::array<int, kBadPositionNames.size()> drops{};

 private:
  void OnEstimate(const Estimate& estimate) override { surveyor_.Add(estimate); }
  void OnPass(const Pass& pass) override { map_.Add(pass, "truck", {}); }
  void OnBadPosition(BadPosition reason) override { ++drops.at(static_cast<std::size_t>(reason)); }

  std::shared_ptr<const Profile> profile_;
  Surveyor surveyor_;
  RoadMap map_;
};

sim::Scenario DriveOverPothole(double speed_mps) {
  sim::Scenario scenario = StraightDrive(speed_mps);
  scenario.potholes = {{.distance_m = 149, .length_m = 2, .depth_m = 0.12}};
  return scenario;
}

void ExpectOnlyThePothole(const SurveyedDrive& drive, double tolerance_m) {
  ASSERT_EQ(drive.spots.size(), 1);
  EXPECT_EQ(drive.spots[0].kind, HotSpotKind::kBump);
  EXPECT_NEAR(Between(kRoadStart, drive.spots[0].position).east_m, 150, tolerance_m);
}

TEST(SurveyorTest, RoughnessIsThatOfTheRoadWhateverTheTruckLoadOrSpeed) {
  std::vector<double> readings_mm;
  for (const char* name : {"haul4", "cone4", "tandem6", "wishbone6"}) {
    for (const auto& [load_share, speed_mps] : {std::pair(0.0, 4.0), {0, 11}, {1, 2.5}, {1, 11}}) {
      sim::Scenario scenario = StraightDrive(speed_mps, 200);
      scenario.roughness_m3 = sim::kRoadClassC;
      scenario.payload_kg = load_share * LoadProfile(name)->payload.rated_kg;
      scenario.deviations = sim::RandomDeviations(*LoadProfile(name), readings_mm.size());
      readings_mm.push_back(SurveyedDrive(name, scenario).RoughnessMm());
    }
  }
  // One class of road is twice as rough as the one before, so this tells them apart.
  EXPECT_LT(std::ranges::max(readings_mm) / std::ranges::min(readings_mm), 1.6)
      << testing::PrintToString(readings_mm);
}

TEST(SurveyorTest, FindsARoughStretchAndNothingOnAGoodRoad) {
  sim::Scenario scenario = StraightDrive(7);
  EXPECT_THAT(SurveyedDrive("haul4", scenario).spots, testing::IsEmpty());
  scenario.rough_stretches = {{.from_m = 120, .to_m = 200, .roughness_m3 = 2 * sim::kRoadClassD}};
  const SurveyedDrive drive("haul4", scenario);
  ASSERT_EQ(drive.spots.size(), 1);
  EXPECT_EQ(drive.spots[0].kind, HotSpotKind::kRough);
  EXPECT_NEAR(Between(kRoadStart, drive.spots[0].position).east_m, 160, 20);
}

TEST(SurveyorTest, PlacesAPotholeAtAnyRateThoughEachFixIsHeldForASecond) {
  for (const double rate_hz : {25, 50, 100, 360}) {
    SCOPED_TRACE(rate_hz);
    sim::Scenario scenario = DriveOverPothole(10);
    scenario.sample_rate_hz = rate_hz;
    ExpectOnlyThePothole(SurveyedDrive("haul4", scenario), 6);
  }
}

TEST(SurveyorTest, AllowsForFixesThatArriveASecondOld) {
  const auto delay = [](const sim::Frame&, Sample& sample) {
    AuxiliaryInputs& inputs = sample.auxiliary;
    inputs.longitude_deg = Moved({inputs.latitude_deg, inputs.longitude_deg}, {-12, 0}).longitude_deg;
  };
  ExpectOnlyThePothole(SurveyedDrive("haul4", DriveOverPothole(12), delay, 1), 6);
}

TEST(SurveyorTest, TakesTheSpeedFromTheFixesIfTheTruckSendsNone) {
  sim::Scenario scenario = DriveOverPothole(8);
  scenario.sends_speed = false;
  ExpectOnlyThePothole(SurveyedDrive("haul4", scenario), 12);
}

TEST(SurveyorTest, DropsAndCountsPositionsThatAreNowhereMissingOrAJump) {
  const auto spoil = [](const sim::Frame& frame, Sample& sample) {
    AuxiliaryInputs& inputs = sample.auxiliary;
    if (frame.time_s >= 4 && frame.time_s < 6) inputs.latitude_deg = inputs.longitude_deg = 0;
    if (frame.time_s >= 9 && frame.time_s < 10) inputs.latitude_deg += 0.01;
    // The pipeline holds a position for 5 s.
    if (frame.time_s >= 28 && frame.time_s < 35) inputs.latitude_deg = inputs.longitude_deg = kMissing;
  };
  const SurveyedDrive drive("haul4", DriveOverPothole(8), spoil);
  EXPECT_THAT(drive.drops, testing::Each(testing::Gt(0)));
  for (const CellSummary& cell : drive.cells) EXPECT_NEAR(Between(kRoadStart, cell.middle).north_m, 0, 8);
  ExpectOnlyThePothole(drive, 6);
}

TEST(SurveyorTest, ATruckWithADeadSensorSaysNothingOfTheSurface) {
  sim::Scenario scenario = DriveOverPothole(8);
  scenario.faults = {{.kind = sim::FaultKind::kDeadSensor}};
  const SurveyedDrive drive("haul4", scenario);
  EXPECT_GT(drive.cells.size(), 20);
  EXPECT_TRUE(std::isnan(drive.RoughnessMm()));
  EXPECT_THAT(drive.spots, testing::IsEmpty());
}

}  // namespace
}  // namespace strutd::survey
