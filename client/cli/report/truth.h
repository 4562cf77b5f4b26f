#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "client/cli/report/quantity.h"
#include "core/formats/number_columns.h"

namespace strutd::cli::report {

/// Measured or simulated values to compare with, read from a CSV file in step with the recording.
class Truth {
 public:
  /// `offset_s` is added to the file's times. Without it they count as they are, unless the file starts over
  /// a day from the recording: then the two starts are aligned. Throws InputError.
  Truth(const std::string& path, const std::vector<Quantity>& quantities, std::optional<double> offset_s);

  [[nodiscard]] bool Has(std::size_t quantity) const { return columns_.Has(quantity + 1); }

  /// A value for each quantity, linear between the file's rows; NaN outside them and across a long gap.
  [[nodiscard]] std::span<const double> At(std::int64_t time_ns);

  [[nodiscard]] const std::string& Name() const { return name_; }
  [[nodiscard]] const std::vector<std::string>& Notes() const { return notes_; }

 private:
  bool Advance();

  std::string name_;
  NumberColumns columns_;
  std::optional<double> offset_s_;
  // The rows around the time that was last asked for. Their first entry is the time.
  std::vector<double> before_;
  std::vector<double> after_;
  std::vector<double> row_;
  std::vector<double> values_;
  std::vector<std::string> notes_;
};

}  // namespace strutd::cli::report
