#pragma once

#include <string>

#include "client/cli/report/analysis.h"

namespace strutd::cli::report {

/// The JSON that assets/report.js draws, and whose types it declares. It is safe inside a script element.
[[nodiscard]] std::string ChartData(const Analysis& analysis);

}  // namespace strutd::cli::report
