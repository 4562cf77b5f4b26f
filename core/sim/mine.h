#pragma once

#include "core/sim/scenario.h"

namespace strutd::sim {

/// Adds four bucket passes from `start_s`, 12 s apart, and returns what will stay behind after tipping. The
/// scenario arrives with the full payload, and leaves with what the truck carries before the first pass.
double AddLoading(double start_s, Scenario& scenario);

/// One lap of a small mine that is the same for every truck: the shovel, a ramp up with bends and potholes,
/// the dump, and a ramp down with a rough stretch. The scenario arrives with its full payload.
void DriveMineLap(const Profile& profile, double cruise_mps, Scenario& scenario);

}  // namespace strutd::sim
