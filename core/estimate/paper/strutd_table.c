#include "strutd_table.h"

#include <math.h>

static const float kZeroCelsiusK = 273.15f;

static inline float Mix(float from, float to, float weight) { return from + weight * (to - from); }

/* Between cell[0] and cell[1], and the same two in the next row. */
static inline float Bilinear(const float* cell, int columns, float column_weight, float row_weight) {
  return Mix(Mix(cell[0], cell[1], column_weight), Mix(cell[columns], cell[columns + 1], column_weight),
             row_weight);
}

struct StrutdTemperature StrutdLocateTemperature(const struct StrutdTemperatureAxis* axis,
                                                 float temperature_c) {
  const float position = (temperature_c - axis->first_c) * axis->rows_per_k;
  const int row = (int)position;
  const struct StrutdTemperature temperature = {
      row, position - (float)row, temperature_c - axis->table_c,
      (temperature_c + kZeroCelsiusK) / (axis->table_c + kZeroCelsiusK)};
  return temperature;
}

/* The row below the pressure, or the nearest one that has a row above it. */
static inline int FindRow(const struct StrutdTable* table, float pressure_pa, uint32_t* flags) {
  /* Conversion rounds towards zero, so 1 is added to tell a pressure just below the first row from one above.
   */
  const int row = (int)((sqrtf(pressure_pa) - table->first_root) * table->rows_per_root + 1.0f) - 1;
  if ((unsigned)row < (unsigned)(table->rows - 1)) return row;
  *flags |= kStrutdOutsideTable;
  return row < 0 ? 0 : table->rows - 2;
}

/* (p / mean)^(1 - 1 / n): the gas volume over that of a gas which has settled at p. It is a binomial series
 * in the fourth root of p / mean, whose exponent lies near 0 to 1. */
static inline float PolytropicSwell(const struct StrutdSignal* signal, float inverse_index) {
  const float excess = sqrtf(sqrtf(signal->pressure_pa / signal->mean_pa)) - 1.0f;
  const float first_term = 4.0f * (excess - inverse_index * excess);
  return 1.0f + first_term + 0.5f * first_term * (first_term - excess);
}

static inline float ForceN(const struct StrutdTable* table, int row, float row_weight,
                           const struct StrutdTemperature* temperature, float speed_mps,
                           float acceleration_mps2) {
  const bool compressing = speed_mps > 0.0f;
  const float from_centre = sqrtf(sqrtf(fabsf(speed_mps) * table->speed_scale));
  const float position = table->centre + (compressing ? from_centre : -from_centre);
  const int column = (int)position;
  const float weight = position - (float)column;
  const int columns = table->columns;
  return Bilinear(table->forces_n + row * columns + column, columns, weight, row_weight) +
         Bilinear(table->extra_damping_n + temperature->row * columns + column, columns, weight,
                  temperature->weight) +
         table->oil_mass_kg[compressing] * acceleration_mps2;
}

void StrutdLookUp(const struct StrutdTable* table, const struct StrutdSignal* signal,
                  const struct StrutdTemperature* temperature, struct StrutdStrut* strut) {
  const float pressure_pa = signal->pressure_pa;
  uint32_t flags = 0;

  const float sheet_position =
      table->last_sheet * signal->frequency_radps / (signal->frequency_radps + table->corner_radps);
  const int sheet = (int)sheet_position;
  const float sheet_weight = sheet_position - (float)sheet;
  const int row = FindRow(table, pressure_pa, &flags);
  const struct StrutdRow* const slower = table->nodes + sheet * table->rows + row;
  const struct StrutdRow* const faster = slower + table->rows;
  const float row_weight =
      (pressure_pa - slower[0].pressure_pa) / (slower[1].pressure_pa - slower[0].pressure_pa);

  /* Travel is nearly linear in 1 / p. */
  const float settled_travel_m =
      Mix(slower[0].travel_m, slower[1].travel_m, row_weight * slower[1].pressure_pa / pressure_pa);
  const float settled_m_per_pa =
      Mix(Mix(slower[0].scaled_compliance_m_pa, slower[1].scaled_compliance_m_pa, row_weight),
          Mix(faster[0].scaled_compliance_m_pa, faster[1].scaled_compliance_m_pa, row_weight), sheet_weight) /
      (pressure_pa * pressure_pa);

  /* From the table's gas to this one, at its own mean pressure and temperature. */
  const float rise = Mix(table->index_rises[sheet], table->index_rises[sheet + 1], sheet_weight);
  const float table_index = 1.0f + rise;
  const float inverse_index =
      1.0f / (table_index + rise * table->rise_gain_per_k * temperature->above_table_k);
  const float swell = PolytropicSwell(signal, inverse_index) * temperature->ratio_to_table;
  const float gas_length_m = table->no_gas_travel_m + table->oil_m_per_pa * pressure_pa - settled_travel_m;
  const float gas_m_per_pa = (settled_m_per_pa - table->oil_m_per_pa) * swell * table_index * inverse_index;
  const float compliance_m_per_pa = gas_m_per_pa + table->oil_m_per_pa;

  /* The gas's compliance goes as p^-(1 + 1 / n). */
  const float rate = signal->rate_pa_per_s;
  const float acceleration_mps2 = compliance_m_per_pa * signal->acceleration_pa_per_s2 -
                                  (1.0f + inverse_index) * gas_m_per_pa * rate * rate / pressure_pa;
  float speed_mps = compliance_m_per_pa * rate;
  if (!(fabsf(speed_mps) < table->max_speed_mps)) {
    flags |= kStrutdOutsideTable;
    speed_mps = speed_mps > 0.0f ? table->max_speed_mps : -table->max_speed_mps;
  }

  const float force_n = ForceN(table, row, row_weight, temperature, speed_mps, acceleration_mps2);
  const float cavitation_n = StrutdCavitationN(table, pressure_pa, speed_mps);
  strut->force_n = force_n < cavitation_n ? force_n : cavitation_n;
  strut->travel_m = settled_travel_m - (swell - 1.0f) * gas_length_m;
  strut->speed_mps = speed_mps;
  strut->acceleration_mps2 = acceleration_mps2;
  strut->flags = flags;
}
