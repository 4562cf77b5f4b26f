#pragma once

#include <functional>
#include <optional>
#include <vector>

namespace strutd::calibrate {

/// One unknown, scaled so that 0 is its present value and 1 is a gross change.
struct Unknown {
  double max_sd = 0;  ///< With a larger standard deviation, the data does not determine it.
  /// Unknowns of one group can stand in for each other. While any of them is undetermined, those of the
  /// group's highest rank are given up. The undetermined unknown of the highest rank says which group goes
  /// first.
  int group = 0;
  int rank = 0;
};

struct Solved {
  double value = 0;
  double sd = 0;
};

/// By unknown; empty for one that the data cannot determine.
using Solution = std::vector<std::optional<Solved>>;

/// Each error over its standard deviation, always as many. An unknown that is left alone is exactly 0.
using Residuals = std::function<std::vector<double>(const std::vector<double>& values)>;

/// Fits what the data determines, by MINPACK's Levenberg-Marquardt method. It gives up undetermined unknowns
/// a rank at a time and fits the rest again. Throws InputError if the fit does not converge.
[[nodiscard]] Solution FitDetermined(const std::vector<Unknown>& unknowns, const Residuals& residuals);

/// With 0 for an unknown that was left alone.
[[nodiscard]] std::vector<double> ValuesOf(const Solution& solution);

}  // namespace strutd::calibrate
