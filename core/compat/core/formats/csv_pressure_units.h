// Deprecated: OpenRecording() of core/formats/recording.h does all of this.
#pragma once

#include <string>
#include <vector>

#include "core/formats/csv_inputs.h"

namespace strutd {

/// Gives each wheel's column its final unit, and checks that the file's first pressures then suit the
/// profile. Returns what the user should hear. Throws InputError, naming the unit that would fit.
[[nodiscard]] std::vector<std::string> SettlePressureUnits(CsvTable& table, const Profile& profile,
                                                           const CsvOptions& options,
                                                           std::vector<CsvInput>& wheels);

}  // namespace strutd
