#pragma once

#include "core/model/profile.h"

namespace strutd {

/// Nitrogen as a real gas, for 250-355 K and up to 30 MPa.
[[nodiscard]] double NitrogenPressurePa(double density_kg_m3, double temperature_k);
[[nodiscard]] double NitrogenDensityKgM3(double pressure_pa, double temperature_k);

/// Temperature rise for a rise in density with no heat exchange:  dT/drho = T (dp/dT) / (rho^2 cv).
[[nodiscard]] double NitrogenAdiabaticHeating(double density_kg_m3, double temperature_k);

/// Mass of the gas with which the strut was charged.
[[nodiscard]] double GasMassKg(const Strut& strut);

/// Travel of a strut that has stood at this pressure until its gas took the given temperature.
/// It lies outside the stroke if the pressure is one that only an end stop could hold.
[[nodiscard]] double SettledTravelM(const Strut& strut, const Oil& oil, double pressure_pa,
                                    double temperature_c);

/// The inverse of SettledTravelM.
[[nodiscard]] double SettledPressurePa(const Strut& strut, const Oil& oil, double travel_m,
                                       double temperature_c);

/// The stroke, or less if the strut holds so little gas that the gas stops it before the metal does: the
/// travel at which nitrogen reaches the end of its law's range.
[[nodiscard]] double UsableStrokeM(const Strut& strut, const Oil& oil);

}  // namespace strutd
