#include "core/calibrate/least_squares.h"

#include <cminpack-1/cminpack.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/input_error.h"

namespace strutd::calibrate {
namespace {

constexpr double kTolerance = 1e-5;
constexpr int kMaxEvaluations = 2000;
// MINPACK's difference step is the root of this times the value. Values are offset by 1, so that the step
// does not vanish near the start.
constexpr double kResidualPrecision = 1e-10;
constexpr double kOffset = 1.0;
constexpr double kFirstStep = 0.3;

struct Problem {
  const Residuals& residuals;
  const std::vector<std::size_t>& free;
  std::vector<double> values;
};

// Each free unknown adds itself as a residual. That barely moves one that the data determines, and keeps the
// others finite.
int Evaluate(void* context, int row_count, int free_count, const double* offset_values, double* rows,
             int /*mode*/) {
  Problem& problem = *static_cast<Problem*>(context);
  for (int index = 0; index < free_count; ++index) {
    rows[index] = problem.values[problem.free[index]] = offset_values[index] - kOffset;
  }
  std::ranges::copy(problem.residuals(problem.values), rows + free_count);
  return std::all_of(rows, rows + row_count, [](double row) { return std::isfinite(row); }) ? 0 : -1;
}

Solution FitFree(const std::vector<std::size_t>& free, std::size_t unknown_count,
                 const Residuals& residuals) {
  Problem problem{residuals, free, std::vector<double>(unknown_count)};
  const int columns = static_cast<int>(free.size());
  const int rows = columns + static_cast<int>(residuals(problem.values).size());
  std::vector<double> offset_values(columns, kOffset);
  std::vector<double> scales(columns, 1.0);
  std::vector<double> errors(rows);
  std::vector<double> jacobian(static_cast<std::size_t>(rows) * columns);
  std::vector<int> pivots(columns);
  std::vector<std::vector<double>> work(5, std::vector<double>(rows));
  int evaluations = 0;
  constexpr int kUseGivenScales = 2;
  const int status = lmdif(Evaluate, &problem, rows, columns, offset_values.data(), errors.data(), kTolerance,
                           kTolerance, 0, kMaxEvaluations, kResidualPrecision, scales.data(), kUseGivenScales,
                           kFirstStep, 0, &evaluations, jacobian.data(), rows, pivots.data(), work[0].data(),
                           work[1].data(), work[2].data(), work[3].data(), work[4].data());
  constexpr int kTooManyEvaluations = 5;
  if (status <= 0 || status == kTooManyEvaluations) {
    throw InputError(
        "the fit does not converge; check the data's units, and that it is of this profile's struts");
  }

  // Turns the factored Jacobian into the covariance, in place.
  covar(columns, jacobian.data(), rows, pivots.data(), 0, work[0].data());
  Solution solution(unknown_count);
  for (int index = 0; index < columns; ++index) {
    solution[free[index]] = Solved{offset_values[index] - kOffset, std::sqrt(jacobian[index * rows + index])};
  }
  return solution;
}

}  // namespace

Solution FitDetermined(const std::vector<Unknown>& unknowns, const Residuals& residuals) {
  std::vector<std::size_t> free(unknowns.size());
  std::iota(free.begin(), free.end(), 0);
  while (!free.empty()) {
    Solution solution = FitFree(free, unknowns.size(), residuals);
    const Unknown* vague = nullptr;
    for (const std::size_t index : free) {
      const bool determined = solution[index].value_or(Solved{}).sd <= unknowns[index].max_sd;
      if (!determined && (vague == nullptr || unknowns[index].rank > vague->rank)) vague = &unknowns[index];
    }
    if (vague == nullptr) return solution;
    int rank = vague->rank;
    for (const std::size_t index : free) {
      if (unknowns[index].group == vague->group) rank = std::max(rank, unknowns[index].rank);
    }
    std::erase_if(free, [&](std::size_t index) {
      return unknowns[index].group == vague->group && unknowns[index].rank == rank;
    });
  }
  return Solution(unknowns.size());
}

std::vector<double> ValuesOf(const Solution& solution) {
  std::vector<double> values;
  for (const std::optional<Solved>& solved : solution) values.push_back(solved ? solved->value : 0.0);
  return values;
}

}  // namespace strutd::calibrate
