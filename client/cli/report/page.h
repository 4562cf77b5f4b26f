#pragma once

#include <string>
#include <vector>

#include "client/cli/report/analysis.h"

namespace strutd::cli::report {

/// One HTML file that needs no other.
[[nodiscard]] std::string RenderPage(const Analysis& analysis, const std::string& input_name,
                                     const std::string& truth_name, const std::vector<std::string>& notes);

}  // namespace strutd::cli::report
