#include "client/cli/live/pacer.h"

#include <gtest/gtest.h>

namespace strutd::cli {
namespace {

constexpr std::int64_t kSecondNs = 1'000'000'000;

TEST(Pacer, DoesNotDriftInAnHour) {
  constexpr std::int64_t kStartNs = 1'800'000'000 * kSecondNs;
  Pacer pacer(4);
  for (std::int64_t index = 0; index < 3600 * 360; ++index)
    std::ignore = pacer.Offset(kStartNs + index * kSecondNs / 360);
  EXPECT_NEAR(pacer.Offset(kStartNs + 3600 * kSecondNs).count(), 900 * kSecondNs, 1000);
}

TEST(Pacer, PlaysThroughLateSamplesAndClockJumps) {
  Pacer pacer(1);
  const auto due_s = [&pacer](std::int64_t time_s) {
    return pacer.Offset(time_s * kSecondNs).count() / kSecondNs;
  };
  EXPECT_EQ(due_s(100), 0);
  EXPECT_EQ(due_s(102), 2);
  EXPECT_EQ(due_s(101), 2);
  EXPECT_EQ(due_s(103), 3);
  EXPECT_EQ(due_s(9'000'000'000), 8);
  EXPECT_EQ(due_s(-9'000'000'000), 8);
  EXPECT_EQ(due_s(-8'999'999'999), 9);
}

}  // namespace
}  // namespace strutd::cli
