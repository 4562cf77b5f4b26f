#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "core/formats/csv_table.h"
#include "core/formats/recording.h"

namespace strutd {

class Channels;

/// One input of the pipeline, and the CSV column that holds it.
struct CsvInput {
  std::string name;  ///< As --column calls it.
  Dimension dimension = Dimension::kPressure;
  std::string keys;       ///< Of the headings that name it, for Heading::KeyIn().
  std::string requested;  ///< The user's choice of column, if any.
  std::optional<std::size_t> column;
  const Unit* unit = nullptr;
  /// Files hold such columns for other purposes too, so a doubt leaves the input out and refuses nothing.
  bool incidental = false;
  std::string doubt{};         ///< Why an incidental input was left out.
  std::optional<Unit> span{};  ///< From a current or voltage in `unit` to a pressure.
};

/// Matches a profile's inputs to the columns of a file.
class CsvInputs {
 public:
  /// Throws InputError if `options` names an input that the profile lacks.
  CsvInputs(const Profile& profile, const CsvOptions& options);

  /// Whether an input may be in a column with this heading.
  [[nodiscard]] bool Wants(const Heading& heading) const;

  [[nodiscard]] bool NamesWheel(const Heading& heading) const;

  /// Sets the columns, and the units that the file or --column gives. Throws InputError unless each wheel has
  /// exactly one.
  void Locate(CsvTable& table);
  /// The two halves of Locate(), for files whose signals need not be the columns of their table.
  void LocateTime(CsvTable& table);
  void LocateSignals(const Channels& channels);

  [[nodiscard]] CsvInput& Of(Signal signal);

  std::vector<CsvInput> wheels;  ///< A linked wheel gets no column.
  CsvInput time;
  CsvInput temperature;
  CsvInput speed;
  CsvInput lateral;

 private:
  [[nodiscard]] std::vector<CsvInput*> All();
  void LocateAmong(const Columns& columns, const std::string& truck);
  void RequireWheels(const Columns& columns) const;

  std::string truck_;
  std::string next_axle_keys_;       ///< A file that has these is of another truck.
  std::vector<CsvInput> auxiliary_;  ///< The signals after Signal::kLateral.
};

}  // namespace strutd
