/* The paper's lookup method: a strut's force, travel and speed from its pressure and the rate of that
 * pressure. C99 in single precision, with no heap, recursion or operating system. strutd runs this same file.
 */
#ifndef STRUTD_TABLE_H_
#define STRUTD_TABLE_H_

#include "strutd_wheel.h"

#ifdef __cplusplus
extern "C" {
#endif

/* One frequency at one pressure, for a strut that moves about that pressure at the table's temperature. Speed
 * is in proportion to the rate of pressure and travel does not depend on it, so one entry serves every rate.
 */
struct StrutdRow {
  float pressure_pa;
  float travel_m;
  float scaled_compliance_m_pa; /* p^2 speed / p', which changes little from row to row. */
};

/* Sheet k is at the frequency where  omega / (omega + corner_radps) = k / (sheets - 1).
 * Row i is at the pressure where  sqrt(p) = first_root + i / rows_per_root.
 * Column centre + j, or centre - j, is at the rate of pressure that gives the speed +-j^4 / speed_scale,
 * which crowds the columns where friction changes sign. A column is thus one speed in every sheet, and the
 * sheets share their forces. */
struct StrutdTable {
  const float* index_rises;      /* [sheet]: n - 1, where n is the polytropic index. */
  const struct StrutdRow* nodes; /* [sheet][row] */
  const float* forces_n;         /* [row][column], before cavitation limits them, which keeps them smooth. */
  const float* extra_damping_n;  /* [temperature][column]: what another oil temperature adds. */
  int rows;
  int columns;
  float last_sheet; /* Just under sheets - 1. */
  float corner_radps;
  float first_root;
  float rows_per_root;
  float centre;
  float max_speed_mps; /* Just under that of the outer columns. */
  float speed_scale;

  float rise_gain_per_k; /* n - 1 changes by this share for each kelvin above the table's temperature. */
  float oil_m_per_pa;
  float no_gas_travel_m; /* The travel that would leave no gas is no_gas_travel_m + oil_m_per_pa p. */
  float
      oil_mass_kg[2]; /* The inertia of the oil in the orifices, on the rod: in extension and compression. */

  /* The most that the strut can push, which is with its annulus cavitating. */
  float cavitation_n;
  float cavitation_m2;
  float cavitation_ns_per_m;
};

/* The temperatures of the tables, which are the same for all of a truck's struts. */
struct StrutdTemperatureAxis {
  float table_c;
  float first_c;
  float rows_per_k;
};

struct StrutdTemperature {
  int row;
  float weight; /* Of the next row. */
  float above_table_k;
  float ratio_to_table;
};

/* `temperature_c` must lie within the axis, which covers all that strutd accepts. */
struct StrutdTemperature StrutdLocateTemperature(const struct StrutdTemperatureAxis* axis,
                                                 float temperature_c);

static inline float StrutdCavitationN(const struct StrutdTable* table, float pressure_pa, float speed_mps) {
  return table->cavitation_n + table->cavitation_m2 * pressure_pa + table->cavitation_ns_per_m * speed_mps;
}

/* Bilinear in pressure and rate, and blended between two frequencies. Sets kStrutdOutsideTable for a pressure
 * beyond the rows, which it extrapolates, or a rate beyond the columns, which it holds at the edge. */
void StrutdLookUp(const struct StrutdTable* table, const struct StrutdSignal* signal,
                  const struct StrutdTemperature* temperature, struct StrutdStrut* strut);

#ifdef __cplusplus
}
#endif

#endif /* STRUTD_TABLE_H_ */
