#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/estimate/estimate.h"

namespace strutd {

/// Appends an estimate's flags, such as "warming_up|1L:end_stop": first those of the whole vehicle, then
/// each wheel's. Nothing if there are none.
void AppendFlagsText(const Estimate& estimate, std::span<const std::string> wheel_names, std::string& out);

/// The CSV of `strutctl estimate`, `replay` and `watch`; docs/files.md lists its columns. It reads these of
/// an Estimate: time, flags, LTRs, rollover level, payload, and each wheel's load, standard deviation,
/// force, travel, speed and flags.
class EstimateCsv {
 public:
  /// A single name stands for a strut on a bench.
  explicit EstimateCsv(std::vector<std::string> wheel_names);

  /// Each of these appends one line, with its newline.
  void AppendHeader(std::string& out) const;
  void AppendRow(const Estimate& estimate, std::string& out) const;

 private:
  [[nodiscard]] bool IsBench() const { return wheel_names_.size() == 1; }

  std::vector<std::string> wheel_names_;
};

}  // namespace strutd
