/* The paper's lookup method: a strut's force, travel and speed from its pressure and the rate of that
 * pressure. C99 in single precision, with no heap, recursion or operating system. strutd runs this same file.
 */
#ifndef STRUTD_TABLE_H_
#define STRUTD_TABLE_H_

#include "strutd_wheel.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A strut that moves about its mean pressure, at the table's temperature. The force is that before cavitation
 * limits it, which keeps it smooth between nodes. */
struct StrutdNode {
  float force_n;
  float travel_m;
  float speed_mps;
};

/* A sheet for each frequency, evenly spaced in 1 / n, where n is the polytropic index.
 * Row i is at the pressure (first_root + i root_step)^2.
 * Column centre + j, or centre - j, is at the rate  +-j^4 p^2 / rate_scale. Dividing by p^2 makes a column
 * nearly one speed, and the fourth power crowds the columns where friction changes sign. */
struct StrutdTable {
  const struct StrutdNode* nodes; /* [sheet][row][column] */
  int sheets;
  int rows;
  int centre; /* There are 2 centre + 1 columns. */
  float first_inverse_index;
  float sheets_per_inverse_index;
  float first_root;
  float root_step;
  float rate_scale;

  /* The damping force that other oil temperatures add. Column centre +- j is at the speed +-j^4 /
   * speed_scale. */
  const float* extra_damping_n; /* [temperature][column] */
  int temperatures;
  float first_temperature_c;
  float temperatures_per_k;
  float speed_scale;

  /* n = 1 + (index_rise + index_rise_per_k celsius) (1 - exp(-frequency / corner_radps)) */
  float index_rise;
  float index_rise_per_k;
  float max_index_rise;
  float corner_radps;

  float temperature_k;
  float no_gas_travel_m; /* The travel that would leave no gas is no_gas_travel_m + oil_m_per_pa p. */
  float oil_m_per_pa;
  float oil_share_per_pa2; /* The oil's compliance over the gas's is this times n p^2. */

  /* The inertia of the oil in the orifices, as a mass on the rod. */
  float compression_mass_kg;
  float extension_mass_kg;

  /* The force with the annulus cavitating is cavitation_n + cavitation_m2 p + cavitation_ns_per_m speed. */
  float cavitation_n;
  float cavitation_m2;
  float cavitation_ns_per_m;
};

/* Bilinear within two sheets and blended between them. Sets kStrutdOutsideTable if the pressure, its rate or
 * the temperature lies outside: pressure is then extrapolated, and the other two are held at the edge. */
void StrutdLookUp(const struct StrutdTable* table, const struct StrutdSignal* signal, float temperature_c,
                  struct StrutdStrut* strut);

#ifdef __cplusplus
}
#endif

#endif /* STRUTD_TABLE_H_ */
