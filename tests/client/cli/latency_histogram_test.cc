#include "client/cli/bench/latency_histogram.h"

#include <gtest/gtest.h>

namespace strutd::cli {
namespace {

TEST(LatencyHistogram, QuantilesAreNeverTooLowAndAtMostABinTooHigh) {
  LatencyHistogram histogram;
  for (int step = 1; step <= 1000; ++step) histogram.Add(step * 1e-4, 3);
  for (const double share : {0.5, 0.99, 0.999}) {
    EXPECT_GE(histogram.QuantileS(share), share * 0.1 * (1 - 1e-12));
    EXPECT_LE(histogram.QuantileS(share), share * 0.1 * 1.0051);
  }
  EXPECT_DOUBLE_EQ(histogram.QuantileS(1), 0.1);
}

TEST(LatencyHistogram, HoldsWhatLiesBeyondItsBins) {
  LatencyHistogram histogram;
  EXPECT_TRUE(std::isnan(histogram.QuantileS(0.5)));
  histogram.Add(0, 1);
  histogram.Add(1e5, 1);
  EXPECT_LE(histogram.QuantileS(0.5), 1e-6);
  EXPECT_EQ(histogram.QuantileS(0.99), 1e5);
}

}  // namespace
}  // namespace strutd::cli
