#pragma once

#include <vector>

#include "core/model/profile.h"

namespace strutd {

/// Body and payload as one rigid body. The inertias are about its own centre of gravity.
struct SprungMass {
  double mass_kg = 0;
  double x_m = 0;
  double cg_height_m = 0;
  double roll_inertia_kg_m2 = 0;
  double pitch_inertia_kg_m2 = 0;
};

/// With the payload where the profile puts it.
[[nodiscard]] SprungMass SprungMassWith(const Profile& profile, double payload_kg);

/// Linked struts share one pressure, so they hold the body as one spring would at the mean x of their axles.
/// For an axle that is linked to none, this is its own x.
[[nodiscard]] double LinkedCentreXM(const Profile& profile, std::size_t axle);

/// One side of an axle of a truck that has settled on level ground.
struct StaticCorner {
  double pressure_pa = 0;
  double travel_m = 0;
  double strut_force_n = 0;
  double wheel_load_n = 0;
};

/// By axle. Solves the weight and pitch balance; beyond two axles, gas and tyre stiffness share the load. As
/// on a data sheet, levers are those of a level truck: pitch moves about 2 % more off a laden front axle.
/// Linked struts are given their mean travel.
[[nodiscard]] std::vector<StaticCorner> SolveStatics(const Profile& profile, double payload_kg);

}  // namespace strutd
