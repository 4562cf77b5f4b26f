#include "proto/estimate_batch.h"

#include <gtest/gtest.h>

#include <limits>
#include <random>
#include <tuple>
#include <vector>

#include "core/input_error.h"
#include "proto/batch_times.h"

namespace strutd::wire {
namespace {

Estimate RandomEstimate(std::size_t wheels, std::mt19937_64& random) {
  const auto number = [&random] { return std::uniform_real_distribution<float>(-1e6, 1e6)(random); };
  Estimate estimate;
  estimate.time_ns = static_cast<std::int64_t>(random());
  estimate.wheel_count = wheels;
  estimate.flags = random();
  estimate.rollover_level = static_cast<RolloverLevel>(random() % 3);
  estimate.haul_state = static_cast<HaulState>(random() % 5);
  for (float* value :
       {&estimate.ltr, &estimate.lateral_mps2, &estimate.ltr_predicted, &estimate.time_to_lift_s,
        &estimate.payload_kg, &estimate.payload_offset_x_m, &estimate.payload_offset_y_m}) {
    *value = number();
  }
  for (std::size_t wheel = 0; wheel < wheels; ++wheel) {
    for (WheelValues* values : {&estimate.load_n, &estimate.load_sd_n, &estimate.force_n, &estimate.travel_m,
                                &estimate.speed_mps}) {
      (*values)[wheel] = number();
    }
    estimate.wheel_flags[wheel] = random();
    if (wheel % 2 == 1) estimate.axle_ltr[wheel / 2] = number();
  }
  return estimate;
}

auto WhatTravels(const Estimate& e) {
  return std::tie(e.time_ns, e.wheel_count, e.flags, e.ltr, e.lateral_mps2, e.ltr_predicted, e.time_to_lift_s,
                  e.payload_kg, e.payload_offset_x_m, e.payload_offset_y_m, e.rollover_level, e.haul_state,
                  e.load_n, e.load_sd_n, e.force_n, e.travel_m, e.speed_mps, e.wheel_flags, e.axle_ltr);
}

TEST(EstimateBatch, AnyRowsMakeTheRoundTripExactly) {
  std::mt19937_64 random(1);
  for (const std::size_t wheels : {std::size_t{1}, std::size_t{4}, kMaxWheels}) {
    std::vector<Estimate> rows;
    v1::EstimateBatch sent;
    sent.set_period_s(1.0 / 360);
    for (int row = 0; row < 20; ++row)
      AppendEstimate(rows.emplace_back(RandomEstimate(wheels, random)), kAllFields, sent);
    v1::EstimateBatch received;
    ASSERT_TRUE(received.ParseFromString(sent.SerializeAsString()));
    ASSERT_EQ(CheckedRowCount(received), 20);
    for (int row = 0; row < 20; ++row)
      EXPECT_TRUE(WhatTravels(ReadEstimate(received, row)) == WhatTravels(rows[row]));
  }
}

TEST(EstimateBatch, ArraysThatDoNotFitAreRefused) {
  std::mt19937_64 random(2);
  v1::EstimateBatch batch;
  AppendEstimate(RandomEstimate(4, random), FieldBit(v1::FIELD_LOAD), batch);
  EXPECT_EQ(CheckedRowCount(batch), 1);
  batch.add_load_n(1);
  EXPECT_THROW(static_cast<void>(CheckedRowCount(batch)), InputError);
  batch.clear_load_n();
  batch.set_wheel_count(std::numeric_limits<std::uint32_t>::max());
  EXPECT_THROW(static_cast<void>(CheckedRowCount(batch)), InputError);
}

TEST(BatchTimes, CorrectionsAppearWithTheFirstUnevenRow) {
  v1::SampleBatch batch;
  batch.set_period_s(0.01);
  AppendRowTime(batch, 0, 5);
  AppendRowTime(batch, 1, 10'000'005);
  EXPECT_TRUE(batch.time_correction_ns().empty());
  AppendRowTime(batch, 2, 20'000'002);
  EXPECT_EQ(batch.time_correction_ns_size(), 3);
  EXPECT_EQ(RowTimeNs(batch, 1), 10'000'005);
  EXPECT_EQ(RowTimeNs(batch, 2), 20'000'002);
}

}  // namespace
}  // namespace strutd::wire
