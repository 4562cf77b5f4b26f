#pragma once

#include <cstddef>
#include <optional>
#include <set>
#include <string>

#include "core/formats/csv_table.h"
#include "core/formats/recording.h"

namespace strutd {

[[nodiscard]] bool NamesTruck(const Heading& heading);

/// The column that says which truck a row is of: the one that `options` gives, or one headed like "vehicle".
[[nodiscard]] std::optional<std::size_t> FindTruckColumn(const CsvTable& table, const CsvOptions& options);

/// Gives the rows of one truck, since those of several would merge into nonsense. Every failure is an
/// InputError that names the trucks.
class TruckFilter {
 public:
  /// With no `column`, all rows pass. With no `chosen` truck, the file may hold only one.
  TruckFilter(CsvTable& table, std::optional<std::size_t> column, std::string chosen);

  const CsvRow* Next();
  [[nodiscard]] std::optional<std::size_t> Column() const { return column_; }

 private:
  void Remember(std::string_view truck);
  [[nodiscard]] std::string ListTrucks() const;
  [[noreturn]] void FailForSeveral();

  CsvTable& table_;
  std::optional<std::size_t> column_;
  bool chosen_;
  std::string truck_;
  bool keeping_;  ///< A row that names no truck is of the one before it.
  bool found_ = false;
  std::set<std::string, std::less<>> seen_;
};

}  // namespace strutd
