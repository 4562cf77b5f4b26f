#include "core/estimate/vehicle/kalman.h"

#include <gtest/gtest.h>

namespace strutd::vehicle {
namespace {

/// Two states, of variances 4 and 1, whose sum is measured as 10 with a variance of 5.
Kalman AfterTheirSum(bool second_held) {
  Kalman filter(4);
  filter.Restart(kLateral, 0, 4);
  filter.Restart(kBiasY, 0, 1);
  filter.Hold(kBiasY, second_held);
  filter.Update({10, {{kLateral, 1}, {kBiasY, 1}}}, 5);
  filter.Commit();
  return filter;
}

TEST(Kalman, SharesAResidualByTheVariances) {
  const Kalman filter = AfterTheirSum(false);
  EXPECT_NEAR(filter[kLateral], 4, 1e-3);
  EXPECT_NEAR(filter[kBiasY], 1, 1e-3);
  EXPECT_NEAR(filter.Variance(kLateral), 2.4, 1e-3);
  EXPECT_NEAR(filter.Variance(Row(0, {{kLateral, 1}, {kBiasY, 1}})), 2.5, 1e-3);
}

TEST(Kalman, AHeldStateKeepsItsValueButItsDoubtCounts) {
  const Kalman filter = AfterTheirSum(true);
  EXPECT_NEAR(filter[kLateral], 4, 1e-3);
  EXPECT_EQ(filter[kBiasY], 0);
  EXPECT_EQ(filter.Variance(kBiasY), 1);
}

TEST(Kalman, ABoundMovesWhatIsCorrelatedWithItsState) {
  Kalman filter = AfterTheirSum(false);
  filter.Confine(kLateral, 0, 5);
  EXPECT_EQ(filter.Correction(kLateral), 0);
  filter.Confine(kLateral, 0, 1);
  filter.Commit();
  EXPECT_NEAR(filter[kLateral], 1, 0.01);
  // Their covariance is -0.4.
  EXPECT_NEAR(filter[kBiasY], 1 + 3 * 0.4 / 2.4, 0.01);
}

}  // namespace
}  // namespace strutd::vehicle
