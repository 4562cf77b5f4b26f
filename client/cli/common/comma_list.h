#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace strutd::cli {

[[nodiscard]] std::vector<std::string> SplitAtCommas(std::string_view list);

/// Such as "270,250". Throws InputError, naming `option`, for anything but numbers from `min` to `max`.
[[nodiscard]] std::vector<double> ParseNumberList(std::string_view option, std::string_view list, double min,
                                                  double max);

}  // namespace strutd::cli
