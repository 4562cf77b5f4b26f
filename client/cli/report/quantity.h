#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "core/estimate/estimate.h"

namespace strutd::cli::report {

/// One number of an Estimate, and how the report shows it.
struct Quantity {
  std::string column;  ///< Its name in the estimate CSV and in a truth file.
  std::string label;
  std::string chart;  ///< The title of the chart that plots it over time; empty for none.
  std::string unit;
  double scale = 1;  ///< From SI to `unit`.
  int decimals = 0;
  bool relative_error = false;  ///< Whether an error means something as a share of the mean.
  std::function<float(const Estimate&)> of;
};

/// In the order of the charts.
[[nodiscard]] std::vector<Quantity> QuantitiesOf(const Profile& profile);

/// The index of the quantity with this column, which must exist.
[[nodiscard]] std::size_t IndexOf(const std::vector<Quantity>& quantities, const std::string& column);

}  // namespace strutd::cli::report
