#include "core/sim/road.h"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

namespace strutd::sim {
namespace {

// With G(n) = G0 (n / n0)^-2, the rise over a short distance d has the variance 2 pi^2 G0 n0^2 d.
TEST(Road, HasTheRoughnessOfItsClassOnBothTracks) {
  Scenario scenario;
  scenario.roughness_m3 = kRoadClassC;
  Road road(scenario, {.wheelbase_m = 1});
  constexpr int kMetres = 10000;
  for (std::size_t side = 0; side < 2; ++side) {
    double sum_of_squares = 0;
    for (int metre = 0; metre < kMetres; ++metre) {
      const double distance_m = static_cast<double>(side * kMetres) + metre;
      road.ExtendTo(distance_m);
      sum_of_squares +=
          std::pow(road.At(distance_m, side).height_m - road.At(distance_m - 1, side).height_m, 2);
    }
    const double expected_m2 = 2 * std::numbers::pi * std::numbers::pi * kRoadClassC * 0.01;
    EXPECT_NEAR(sum_of_squares / kMetres / expected_m2, 1, 0.08);
  }
}

TEST(Road, APotholeLiesOnItsSideAndRecursEachLap) {
  Scenario scenario;
  scenario.potholes = {{.distance_m = 10, .length_m = 2, .depth_m = 0.1, .side = Side::kRight}};
  Road road(scenario, {.wheelbase_m = 5, .lap_m = 50});
  for (const double middle_m : {11.0, 61.0}) {
    road.ExtendTo(middle_m + 2);
    EXPECT_NEAR(road.At(middle_m, 1).height_m, -0.1, 1e-9);
    EXPECT_NEAR(road.At(middle_m - 0.5, 1).slope, -0.1 * std::numbers::pi / 2, 0.005);
    EXPECT_EQ(road.At(middle_m + 1.5, 1).height_m, 0);
    EXPECT_EQ(road.At(middle_m, 0).height_m, 0);
  }
}

}  // namespace
}  // namespace strutd::sim
