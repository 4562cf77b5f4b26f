#include "core/text/number_cells.h"

#include <gtest/gtest.h>

#include <random>
#include <vector>

namespace strutd {
namespace {

template <int kDecimals>
void ExpectAsAppendFixed(const std::vector<double>& values) {
  std::string quick;
  std::string plain;
  NumberCells cells(quick);
  for (const double value : values) {
    cells.Add<kDecimals>(value);
    AppendFixed(value, kDecimals, plain += ',');
  }
  cells.Flush();
  EXPECT_EQ(quick, plain);
}

TEST(NumberCells, WritesWhatAppendFixedDoes) {
  std::vector<double> values = {0,    -0.0, -1e-9,    0.5, 9.9999996, 99'999'998.7, 99'999'999.6,
                                1e30, NAN,  -INFINITY};
  for (int half = 0; half < 10'000; ++half) values.push_back(10'001.0 * half);
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the test must repeat.
  std::uniform_real_distribution<double> exponent(-8, 10);
  for (int draw = 0; draw < 5000; ++draw)
    values.push_back((draw % 2 == 0 ? 1 : -1) * std::pow(10, exponent(random)));
  ExpectAsAppendFixed<0>(values);
  ExpectAsAppendFixed<1>(values);
  ExpectAsAppendFixed<5>(values);
  ExpectAsAppendFixed<7>(values);
}

}  // namespace
}  // namespace strutd
