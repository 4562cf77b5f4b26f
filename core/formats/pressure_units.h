#pragma once

#include <string>
#include <vector>

#include "core/formats/csv_inputs.h"

namespace strutd {

/// Gives each wheel's column its final unit or span, and checks that its first `readings`, which are by
/// wheel, then suit the profile. Returns what the user should hear. Throws InputError, naming the option that
/// would fit.
[[nodiscard]] std::vector<std::string> SettleWheelUnits(const Columns& columns, const Profile& profile,
                                                        const CsvOptions& options,
                                                        std::vector<std::vector<double>> readings,
                                                        std::vector<CsvInput>& wheels);

}  // namespace strutd
