#include "strutd_table.h"

#include <math.h>

static const float kZeroCelsiusK = 273.15f;

/* A point between the node `index` and the next. */
struct Cell {
  int index;
  float weight;
};

static inline float Mix(float from, float to, float weight) { return from + weight * (to - from); }

static inline float FourthPower(float value) { return (value * value) * (value * value); }

/* Among nodes at 0, 1, ... count - 1. Beyond them the weight extrapolates. */
static inline struct Cell EvenCell(float position, int count) {
  const int index = position > 0.0f ? (position < (float)(count - 1) ? (int)position : count - 2) : 0;
  const struct Cell cell = {index, position - (float)index};
  return cell;
}

/* Among nodes at 0, 1, 2^4, ... last^4, where `position` lies. */
static inline struct Cell QuarticCell(float position, int last) {
  const int root = (int)sqrtf(sqrtf(position));
  const int index = root < last ? root : last - 1;
  const float low = FourthPower((float)index);
  const struct Cell cell = {index, (position - low) / (FourthPower((float)(index + 1)) - low)};
  return cell;
}

static inline struct StrutdNode MixNodes(struct StrutdNode from, struct StrutdNode to, float weight,
                                         float travel_weight) {
  const struct StrutdNode node = {Mix(from.force_n, to.force_n, weight),
                                  Mix(from.travel_m, to.travel_m, travel_weight),
                                  Mix(from.speed_mps, to.speed_mps, weight)};
  return node;
}

/* Travel is the same all along a row. */
static inline struct StrutdNode AlongRow(const struct StrutdNode* inner, int direction, float weight) {
  const struct StrutdNode node = {Mix(inner->force_n, inner[direction].force_n, weight), inner->travel_m,
                                  Mix(inner->speed_mps, inner[direction].speed_mps, weight)};
  return node;
}

/* exp(-x) is taken as (1 + u + u^2 / 2 + u^3 / 6)^-4 with u = x / 4, which is within 0.0015 for any x >= 0.
 */
static inline float PolytropicIndex(const struct StrutdTable* table, float frequency_radps,
                                    float temperature_c) {
  const float u = 0.25f * frequency_radps / table->corner_radps;
  const float decay = 1.0f / FourthPower(1.0f + u * (1.0f + u * (0.5f + u * (1.0f / 6.0f))));
  const float rise = table->index_rise + table->index_rise_per_k * temperature_c;
  return 1.0f + StrutdClamp(rise, 0.0f, table->max_index_rise) * (1.0f - decay);
}

/* The gas volume over the one that the table assumes at this pressure:  T / T_table (p / mean)^(1 - 1 / n).
 * The power is a binomial series in the fourth root of p / mean, whose exponent lies near 0 to 1. */
static inline float Swell(const struct StrutdTable* table, const struct StrutdSignal* signal,
                          float inverse_index, float temperature_c) {
  const float excess = sqrtf(sqrtf(signal->pressure_pa / signal->mean_pa)) - 1.0f;
  const float exponent = 4.0f - 4.0f * inverse_index;
  const float power = 1.0f + exponent * excess * (1.0f + 0.5f * (exponent - 1.0f) * excess);
  return power * (temperature_c + kZeroCelsiusK) / table->temperature_k;
}

/* `column` is the size of the rate, on the columns' scale and within them. */
static inline struct StrutdNode Interpolate(const struct StrutdTable* table, float inverse_index,
                                            float pressure_pa, float column, int direction, uint32_t* flags) {
  const struct Cell sheet =
      EvenCell((inverse_index - table->first_inverse_index) * table->sheets_per_inverse_index, table->sheets);
  const struct Cell across = QuarticCell(column, table->centre);
  const struct Cell row = EvenCell((sqrtf(pressure_pa) - table->first_root) / table->root_step, table->rows);
  if (fabsf(row.weight - 0.5f) > 0.5f) *flags |= kStrutdOutsideTable;

  /* Force is nearly linear in p, and travel in 1 / p. */
  const float low_root = table->first_root + (float)row.index * table->root_step;
  const float low_pa = low_root * low_root;
  const float high_pa = (low_root + table->root_step) * (low_root + table->root_step);
  const float weight = (pressure_pa - low_pa) / (high_pa - low_pa);
  const float travel_weight = weight * high_pa / pressure_pa;

  const int columns = 2 * table->centre + 1;
  const struct StrutdNode* const slower = table->nodes + (sheet.index * table->rows + row.index) * columns +
                                          table->centre + direction * across.index;
  const struct StrutdNode* const faster = slower + table->rows * columns;
  return MixNodes(MixNodes(AlongRow(slower, direction, across.weight),
                           AlongRow(slower + columns, direction, across.weight), weight, travel_weight),
                  MixNodes(AlongRow(faster, direction, across.weight),
                           AlongRow(faster + columns, direction, across.weight), weight, travel_weight),
                  sheet.weight, sheet.weight);
}

static inline float ExtraDampingN(const struct StrutdTable* table, float speed_mps, int direction,
                                  float temperature_c, uint32_t* flags) {
  struct Cell row =
      EvenCell((temperature_c - table->first_temperature_c) * table->temperatures_per_k, table->temperatures);
  if (fabsf(row.weight - 0.5f) > 0.5f) {
    *flags |= kStrutdOutsideTable;
    row.weight = StrutdClamp(row.weight, 0.0f, 1.0f);
  }
  const struct Cell across = QuarticCell(fabsf(speed_mps) * table->speed_scale, table->centre);
  const int columns = 2 * table->centre + 1;
  const float* const colder =
      table->extra_damping_n + row.index * columns + table->centre + direction * across.index;
  const float* const warmer = colder + columns;
  return Mix(Mix(colder[0], colder[direction], across.weight),
             Mix(warmer[0], warmer[direction], across.weight), row.weight);
}

void StrutdLookUp(const struct StrutdTable* table, const struct StrutdSignal* signal, float temperature_c,
                  struct StrutdStrut* strut) {
  const float pressure_pa = signal->pressure_pa;
  const float index = PolytropicIndex(table, signal->frequency_radps, temperature_c);
  const float inverse_index = 1.0f / index;
  uint32_t flags = 0;

  /* Swollen gas yields more for each pascal, just as the table's gas does at a higher rate. */
  const float swell = Swell(table, signal, inverse_index, temperature_c);
  const float gas_share = 1.0f / (1.0f + table->oil_share_per_pa2 * index * pressure_pa * pressure_pa);
  const float yield = 1.0f + (swell - 1.0f) * gas_share;
  const float column_per_rate = yield * table->rate_scale / (pressure_pa * pressure_pa);

  /* The column is never quite 0, so that speed over column is the table's slope even at rest. */
  const int direction = signal->rate_pa_per_s < 0.0f ? -1 : 1;
  const float last_column = FourthPower((float)table->centre);
  float column = fabsf(signal->rate_pa_per_s) * column_per_rate + 1e-12f;
  if (column > last_column) {
    flags |= kStrutdOutsideTable;
    column = last_column;
  }
  const struct StrutdNode node = Interpolate(table, inverse_index, pressure_pa, column, direction, &flags);

  /* speed = compliance p', and the gas's part of the compliance goes as p^-(1 + 1 / n). */
  const float compliance_m_per_pa = fabsf(node.speed_mps) / column * column_per_rate;
  const float stiffening_per_s =
      (1.0f + inverse_index) * swell * gas_share / yield * signal->rate_pa_per_s / pressure_pa;
  const float acceleration_mps2 =
      compliance_m_per_pa * signal->acceleration_pa_per_s2 - stiffening_per_s * node.speed_mps;

  const float oil_mass_kg = direction > 0 ? table->compression_mass_kg : table->extension_mass_kg;
  const float force_n = node.force_n + oil_mass_kg * acceleration_mps2 +
                        ExtraDampingN(table, node.speed_mps, direction, temperature_c, &flags);
  const float cavitation_n =
      table->cavitation_n + table->cavitation_m2 * pressure_pa + table->cavitation_ns_per_m * node.speed_mps;
  const float gas_length_m = table->no_gas_travel_m + table->oil_m_per_pa * pressure_pa - node.travel_m;

  strut->force_n = force_n < cavitation_n ? force_n : cavitation_n;
  strut->travel_m = node.travel_m - (swell - 1.0f) * gas_length_m;
  strut->speed_mps = node.speed_mps;
  strut->acceleration_mps2 = acceleration_mps2;
  strut->flags = flags;
}
