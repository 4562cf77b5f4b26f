#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/estimate/paper/strutd_table.h"
#include "core/model/profile.h"

namespace strutd::paper {

struct TableGrid {
  int frequencies = 13;
  int pressures = 16;
  int rates = 201;  ///< Odd, so that one column is the strut at rest.

  bool operator==(const TableGrid&) const = default;
};

/// The tables of one strut type: Algorithm 1, evaluated at every node. strutd_table.h describes their axes.
/// They hold the rate of pressure in place of the paper's change for each sample, and so serve any sample
/// rate.
class LookupTable {
 public:
  /// Throws InputError if the grid is impossible or takes more than the paper's 0.96 MB.
  LookupTable(const Profile& profile, const Strut& strut, const TableGrid& grid);
  LookupTable(LookupTable&&) = default;
  LookupTable& operator=(LookupTable&&) = default;

  /// A temperature beyond kColdestC or kHottestC is taken as that limit.
  [[nodiscard]] StrutdStrut LookUp(const StrutdSignal& signal, float temperature_c) const;

  [[nodiscard]] const StrutdTable& Get() const { return table_; }
  [[nodiscard]] const StrutdTemperatureAxis& TemperatureAxis() const { return temperature_axis_; }
  [[nodiscard]] std::span<const float> IndexRises() const { return index_rises_; }
  [[nodiscard]] std::span<const StrutdRow> Nodes() const { return nodes_; }
  [[nodiscard]] std::span<const float> ForcesN() const { return forces_n_; }
  [[nodiscard]] std::span<const float> ExtraDampingN() const { return extra_damping_n_; }
  [[nodiscard]] std::size_t SizeBytes() const;

  /// The last sheet's is infinite.
  [[nodiscard]] double FrequencyRadps(int sheet) const;
  [[nodiscard]] double SpeedMps(int column) const;
  [[nodiscard]] double TemperatureC(int row) const;

 private:
  [[nodiscard]] double PressurePa(int row) const;
  void FillMotion(const Profile& profile, const Strut& strut);
  void FillForces(const Profile& profile, const Strut& strut);

  TableGrid grid_;
  StrutdTable table_{};
  StrutdTemperatureAxis temperature_axis_{};
  std::vector<float> index_rises_;
  std::vector<StrutdRow> nodes_;
  std::vector<float> forces_n_;
  std::vector<float> extra_damping_n_;
};

}  // namespace strutd::paper
