#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/estimate/paper/strutd_table.h"
#include "core/model/profile.h"

namespace strutd::paper {

struct TableGrid {
  int frequencies = 4;
  int pressures = 10;
  int rates = 105;  ///< Odd, so that one column is the strut at rest.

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

  [[nodiscard]] const StrutdTable& Get() const { return table_; }
  [[nodiscard]] std::span<const StrutdNode> Nodes() const { return nodes_; }
  [[nodiscard]] std::span<const float> ExtraDampingN() const { return extra_damping_n_; }
  [[nodiscard]] std::size_t SizeBytes() const;

  [[nodiscard]] double FrequencyHz(int sheet) const { return frequencies_hz_[sheet]; }
  [[nodiscard]] double PressurePa(int row) const;
  [[nodiscard]] double RatePaPerS(int row, int column) const;
  [[nodiscard]] const StrutdNode& Node(int sheet, int row, int column) const;

 private:
  void FillNodes(const Profile& profile, const Strut& strut);
  void FillExtraDamping(const Profile& profile, const Strut& strut);

  StrutdTable table_{};
  std::vector<double> frequencies_hz_;
  std::vector<StrutdNode> nodes_;
  std::vector<float> extra_damping_n_;
};

}  // namespace strutd::paper
