#pragma once

#include <string>
#include <vector>

#include "core/formats/csv_inputs.h"

namespace strutd {

/// Gives each wheel's column its final unit, and checks that the file's first pressures then suit the
/// profile. Returns what the user should hear. Throws InputError, naming the unit that would fit.
/// @deprecated Call OpenRecording().
[[nodiscard]] std::vector<std::string> SettlePressureUnits(CsvTable& table, const Profile& profile,
                                                           const CsvOptions& options,
                                                           std::vector<CsvInput>& wheels);

}  // namespace strutd
