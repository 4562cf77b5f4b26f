#include "core/pipeline/thinning.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <vector>

#include "core/input_error.h"

namespace strutd {
namespace {

std::vector<Estimate> Thin(double rate_hz, const std::vector<Estimate>& estimates) {
  std::vector<Estimate> rows;
  const auto keep = [&rows](const Estimate& row) { rows.push_back(row); };
  Thinner thinner(rate_hz);
  for (const Estimate& estimate : estimates) thinner.Push(estimate, keep);
  thinner.Flush(keep);
  thinner.Flush(keep);
  return rows;
}

std::vector<std::int64_t> ThinnedTimesMs(double rate_hz, const std::vector<std::int64_t>& times_ms) {
  std::vector<Estimate> estimates(times_ms.size());
  for (std::size_t i = 0; i < times_ms.size(); ++i) estimates[i].time_ns = times_ms[i] * 1'000'000;
  std::vector<std::int64_t> thinned_ms;
  for (const Estimate& row : Thin(rate_hz, estimates)) thinned_ms.push_back(row.time_ns / 1'000'000);
  return thinned_ms;
}

TEST(Thinner, CutsAtMultiplesOfThePeriodOnBothSidesOfZero) {
  EXPECT_THAT(ThinnedTimesMs(10, {-101, -100, -1, 0, 99, 100, 750, 20}),
              testing::ElementsAre(-101, -1, 99, 100, 750, 20));
}

TEST(Thinner, PassesEveryRowAtRateZeroOrAboveTheSampleRate) {
  for (const double rate_hz : {0.0, 1000.0, 1e300}) {
    EXPECT_THAT(ThinnedTimesMs(rate_hz, {1, 2, 3}), testing::ElementsAre(1, 2, 3));
  }
}

TEST(Thinner, KeepsTheWorstOfAnInterval) {
  Estimate calm;
  calm.wheel_count = 2;
  calm.ltr = calm.ltr_predicted = calm.axle_ltr[0] = 0.1F;
  calm.load_n = {500, 400};
  calm.load_sd_n = {5, 4};
  calm.payload_kg = 7;
  Estimate worst = calm;
  worst.ltr = worst.ltr_predicted = worst.axle_ltr[0] = -0.9F;
  worst.load_n = {900, 10};
  worst.load_sd_n = {9, 80};
  worst.flags = worst.wheel_flags[1] = flag::kWheelLift;
  worst.rollover_level = RolloverLevel::kWarning;
  worst.time_to_lift_s = 0.2F;
  worst.payload_kg = 8;

  const std::vector<Estimate> rows = Thin(1, {calm, worst, calm});
  ASSERT_EQ(rows.size(), 1U);
  const Estimate& row = rows[0];
  EXPECT_THAT((std::array{row.ltr, row.ltr_predicted, row.axle_ltr[0]}), testing::Each(-0.9F));
  EXPECT_EQ(row.load_n, (WheelValues{500, 10}));
  EXPECT_EQ(row.load_sd_n, (WheelValues{5, 80}));
  EXPECT_EQ(row.flags, flag::kWheelLift);
  EXPECT_EQ(row.wheel_flags, worst.wheel_flags);
  EXPECT_EQ(row.rollover_level, RolloverLevel::kWarning);
  EXPECT_EQ(row.time_to_lift_s, 0.2F);
  EXPECT_EQ(row.payload_kg, 7);
}

TEST(Thinner, RefusesRatesThatMeanNothing) {
  for (const double rate_hz : {-1.0, 1e-30, std::numeric_limits<double>::infinity(), std::nan("")}) {
    EXPECT_THROW(Thinner{rate_hz}, InputError);
  }
}

}  // namespace
}  // namespace strutd
