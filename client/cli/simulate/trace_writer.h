#pragma once

#include <string>

#include "client/cli/simulate/simulated_truck.h"
#include "core/model/profile.h"

namespace strutd::cli {

/// Writes what the truck's sensors report to standard output, as CSV that `estimate` and `replay` read.
/// Unless `truth_path` is empty, that file gets what was so, under the column names of `estimate`.
void WriteTrace(const Profile& profile, SimulatedTruck& truck, const std::string& truth_path);

}  // namespace strutd::cli
