#include "proto/sample_batch.h"

#include <gtest/gtest.h>

#include <array>
#include <cmath>

#include "core/signals/signal_table.h"

namespace strutd::wire {
namespace {

TEST(SampleBatch, EachSignalMakesTheRoundTripInItsOwnFieldAndTakesNoMoreRoomThanItNeeds) {
  constexpr std::array<float, 2> kPressuresPa = {1e6F, 2e6F};
  for (const SignalRow& signal : kSignalTable) {
    for (const bool varies : {false, true}) {
      std::array<Sample, 3> sent = {{{10, kPressuresPa}, {20, kPressuresPa}, {35, kPressuresPa}}};
      for (Sample& sample : sent) signal.access.set(sample, 0.123456789);
      if (varies) signal.access.set(sent[1], kMissing);
      v1::SampleBatch batch;
      batch.set_period_s(1e-8);
      WriteSamples(sent, batch);
      std::array<Sample, 3> read;
      ReadSamples(batch, read);

      for (const SignalRow& other : kSignalTable) {
        const auto* field = v1::SampleBatch::descriptor()->FindFieldByNumber(other.sample_batch_field);
        const int values = varies ? 3 : 1;
        EXPECT_EQ(v1::SampleBatch::GetReflection()->FieldSize(batch, field), &other == &signal ? values : 0);
        for (std::size_t row = 0; row < sent.size(); ++row) {
          const double expected = other.access.get(sent[row]);
          const double actual = other.access.get(read[row]);
          EXPECT_TRUE(std::isnan(expected) ? std::isnan(actual) : actual == expected) << other.name;
        }
      }
      EXPECT_EQ(read[2].time_ns, 35);
      EXPECT_EQ(read[2].pressure_pa[1], 2e6F);
    }
  }
}

}  // namespace
}  // namespace strutd::wire
