#include "core/survey/road_map.h"

#include <gmock/gmock.h>

#include "core/survey/calendar.h"
#include "core/survey/hot_spots.h"

namespace strutd::survey {
namespace {

constexpr RoadValues kGoodRoad{.roughness_mm = 2, .grade_percent = 0, .crossfall_percent = 0, .speed_mps = 8};
constexpr RoadValues kRoughRoad{.roughness_mm = 12};

/// 200 m of straight road, on which every pass finds the same.
struct TestRoad {
  void Drive(const std::string& truck, const RoadValues& values, std::int64_t time_ns = 0,
             bool eastward = true) {
    serial += 100;
    for (int step = 0; step < 20; ++step) {
      const Position middle = Moved(start, {10.0 * (eastward ? step : 19 - step), 0});
      const float heading_rad = (eastward ? 1 : -1) * std::numbers::pi / 2;
      map.Add({middle, time_ns, ++serial, heading_rad, values, {}}, truck, {0.6, 3});
    }
  }
  [[nodiscard]] std::vector<HotSpot> Spots() const { return FindHotSpots(map.Summaries(), {}); }

  Position start{-23.4, 118.2};
  RoadMap map{};
  std::uint32_t serial = 0;
};

TEST(RoadMapTest, OneTruckCannotPaintARoadHoweverOftenItPasses) {
  TestRoad road;
  road.Drive("sound", kGoodRoad);
  for (int hour = 1; hour <= 48; ++hour) road.Drive("noisy", kRoughRoad, hour * kHourNs);
  EXPECT_THAT(road.Spots(), testing::IsEmpty());
  EXPECT_EQ(road.map.Summaries()[5].passes, 49);
}

TEST(RoadMapTest, OneTruckCannotHideARoughRoadFromTwo) {
  TestRoad road;
  for (const char* truck : {"a", "b"}) road.Drive(truck, kRoughRoad);
  road.Drive("numb", {.roughness_mm = 0});
  ASSERT_EQ(road.Spots().size(), 1);
  EXPECT_EQ(road.Spots()[0].kind, HotSpotKind::kRough);
}

TEST(RoadMapTest, AGradedRoadTurnsGoodWithinAFewLapsAfterAnyHistory) {
  TestRoad road;
  std::int64_t time_ns = 0;
  const auto lap = [&](const RoadValues& values) {
    for (const char* truck : {"a", "b", "c", "d"}) road.Drive(truck, values, time_ns += kQuarterHourNs / 2);
  };
  for (int count = 0; count < 100; ++count) lap(kRoughRoad);
  EXPECT_EQ(road.Spots().size(), 1);
  lap(kGoodRoad);
  lap(kGoodRoad);
  EXPECT_THAT(road.Spots(), testing::IsEmpty());
}

TEST(RoadMapTest, ABacklogFromBeforeTheGradingDoesNotUndoIt) {
  TestRoad road;
  road.Drive("a", kGoodRoad, 2 * kDayNs);
  road.Drive("a", kRoughRoad, kDayNs);
  EXPECT_THAT(road.Spots(), testing::IsEmpty());
}

TEST(RoadMapTest, KeepsTheDirectionsApartEvenAcrossTheDateLine) {
  TestRoad road{.start = {65, 179.999}};
  for (int lap = 0; lap < 3; ++lap) {
    road.Drive("a", {.grade_percent = 10});
    road.Drive("a", {.grade_percent = -10}, 0, /*eastward=*/false);
  }
  const std::vector<CellSummary> cells = road.map.Summaries();
  EXPECT_EQ(cells.size(), 40);
  for (const CellSummary& cell : cells) {
    EXPECT_EQ(cell.values.grade_percent, cell.heading_rad > 0 ? 10 : -10);
    EXPECT_EQ(cell.passes, 3);
  }
}

TEST(RoadMapTest, ItsSizeDependsOnTheRoadAndNotOnThePasses) {
  TestRoad road;
  for (int truck = 0; truck < 100; ++truck) road.Drive(std::to_string(truck), kGoodRoad, truck);
  EXPECT_EQ(road.map.Summaries().size(), 20);
  for (const CellSummary& cell : road.map.Summaries()) {
    EXPECT_EQ(cell.trucks, Cell::kMaxTrucks);
    EXPECT_EQ(cell.passes, 100);
  }
}

TEST(RoadMapTest, MergingTwiceCountsOnceAndRestrictingLeavesOneTrucksFindings) {
  TestRoad north;
  TestRoad south{.start = Moved(north.start, {5.5, 1})};
  north.Drive("north", kGoodRoad);
  south.Drive("south", kRoughRoad);
  for (int repeat = 0; repeat < 2; ++repeat) {
    for (const auto& [key, tile] : south.map.Tiles()) {
      for (const Cell& cell : tile) north.map.Merge(cell);
    }
  }
  EXPECT_EQ(north.map.Summaries().size(), 20);
  for (const CellSummary& cell : north.map.Summaries()) EXPECT_EQ(cell.passes, 2);
  north.map.Restrict([](std::string_view id) { return id == "south"; });
  EXPECT_EQ(north.map.Summaries()[3].passes, 1);
  EXPECT_EQ(north.map.Summaries()[3].values.roughness_mm, 12);
  north.map.Restrict([](std::string_view) { return false; });
  EXPECT_THAT(north.map.Tiles(), testing::IsEmpty());
}

TEST(HotSpotTest, ABendHasTheSpeedOfCautionWhichFallsWhereTheRoadFallsAway) {
  for (const float crossfall_percent : {-5, 0, 5}) {
    TestRoad road;
    road.Drive("a", {.crossfall_percent = crossfall_percent, .speed_mps = 10, .curvature_per_m = 1.0F / 30});
    ASSERT_EQ(road.Spots().size(), 1);
    EXPECT_EQ(road.Spots()[0].kind, HotSpotKind::kBend);
    EXPECT_NEAR(road.Spots()[0].cell.caution_speed_mps, std::sqrt(30 * (3 - 0.0981 * crossfall_percent)),
                0.01);
  }
  TestRoad taken_slowly;
  taken_slowly.Drive("a", {.speed_mps = 5, .curvature_per_m = 1.0F / 30});
  EXPECT_THAT(taken_slowly.Spots(), testing::IsEmpty());
}

TEST(HotSpotTest, ASlopeIsASteepGradeOrACrossfallThatIsNoBanking) {
  const auto descriptions = [](const RoadValues& values) {
    TestRoad road;
    road.Drive("a", values);
    std::string text;
    for (const HotSpot& spot : road.Spots()) text += std::string(spot.KindName()) + ": " + spot.description;
    return text;
  };
  EXPECT_EQ(descriptions({.grade_percent = 10, .crossfall_percent = 3}), "");
  EXPECT_EQ(descriptions({.grade_percent = -15}), "slope: Grade of up to 15 % for 200 m");
  EXPECT_EQ(descriptions({.crossfall_percent = -9}), "slope: Crossfall of up to 9 % for 200 m");
  EXPECT_EQ(descriptions({.crossfall_percent = -9, .speed_mps = 3, .curvature_per_m = 0.02}), "");
}

}  // namespace
}  // namespace strutd::survey
