#include "core/calibrate/least_squares.h"

#include <cmath>

#include "tests/core/calibrate/support.h"

namespace strutd::calibrate {
namespace {

TEST(LeastSquares, GivesALinesCoefficientsAndTheirTextbookErrors) {
  const Solution solution =
      FitDetermined({{.max_sd = 1}, {.max_sd = 1}}, [](const std::vector<double>& line) {
        std::vector<double> errors;
        for (const double x : {-2.0, 0.0, 2.0})
          errors.push_back((line[0] + line[1] * x - (0.3 - 0.2 * x)) / 0.01);
        return errors;
      });
  EXPECT_NEAR(solution[0].value_or(Solved{}).value, 0.3, 1e-4);
  EXPECT_NEAR(solution[1].value_or(Solved{}).value, -0.2, 1e-4);
  EXPECT_NEAR(solution[0].value_or(Solved{}).sd, 0.01 / std::sqrt(3), 1e-6);
  EXPECT_NEAR(solution[1].value_or(Solved{}).sd, 0.01 / std::sqrt(8), 1e-6);
}

TEST(LeastSquares, OfTwoUnknownsThatStandInForEachOtherItKeepsTheLowerRank) {
  const Residuals sum = [](const std::vector<double>& x) { return std::vector{(x[0] + x[1] - 0.2) / 0.001}; };
  const Solution ranked = FitDetermined({{.max_sd = 0.1, .rank = 1}, {.max_sd = 0.1}}, sum);
  EXPECT_FALSE(ranked[0]);
  EXPECT_NEAR(ValuesOf(ranked)[1], 0.2, 1e-5);
  const Solution equal = FitDetermined({{.max_sd = 0.1}, {.max_sd = 0.1}}, sum);
  EXPECT_FALSE(equal[0] || equal[1]);
}

TEST(LeastSquares, RefusesErrorsThatAreNotNumbers) {
  const Residuals broken = [](const std::vector<double>&) { return std::vector<double>{NAN}; };
  EXPECT_THAT([&] { return FitDetermined({{}}, broken); }, Refuses("does not converge"));
}

}  // namespace
}  // namespace strutd::calibrate
