#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/formats/columns.h"

namespace strutd {

struct TimedRow {
  std::int64_t time_ns = 0;
  std::vector<double> values;  ///< As the file has them, and NaN for a signal with no reading at this time.
};

struct Selection {
  std::vector<std::size_t> columns;
  std::size_t pressures = 0;  ///< How many of the first columns should have a value in every sample.
};

/// A file of signals that are already decoded, in whatever layout. Every failure is an InputError.
class Channels {
 public:
  virtual ~Channels() = default;

  [[nodiscard]] virtual const Columns& All() const = 0;
  /// False for a column of times or of labels.
  [[nodiscard]] virtual bool IsSignal(std::size_t /*column*/) const { return true; }

  /// Whether it gives only the rows of the truck that was asked for.
  [[nodiscard]] virtual bool ChoosesTruck() const { return false; }

  /// Chooses the values of each row. Call it once, before Next().
  virtual void Select(const Selection& selection) = 0;
  /// In the order of time, as far as the file keeps to that. False at the end.
  virtual bool Next(TimedRow& row) = 0;

  /// If the rows have no times of their own, the rate at which they were given some.
  [[nodiscard]] virtual std::optional<double> CountedRateHz() const { return std::nullopt; }
  /// Whether options can replace its times.
  [[nodiscard]] virtual bool CanCountRows() const { return false; }
  /// For messages: where the times come from.
  [[nodiscard]] virtual std::string DescribeTimes() const { return "its times"; }
  /// Whether the source is live, and the rows that had come when it was opened have all been read.
  [[nodiscard]] virtual bool CaughtUp() const { return false; }

  /// What the user should hear of the rows read so far.
  virtual void AddNotes(std::vector<std::string>& notes) const = 0;
};

}  // namespace strutd
