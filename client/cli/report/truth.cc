#include "client/cli/report/truth.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "client/cli/common/input.h"
#include "core/input_error.h"

namespace strutd::cli::report {
namespace {

/// Times are written with six decimals.
constexpr double kSameInstantS = 2e-6;
constexpr double kMaxTruthGapS = 0.25;
constexpr double kDayS = 86400;

std::vector<std::string> TruthColumns(const std::vector<Quantity>& quantities) {
  std::vector<std::string> columns = {"time_s"};
  for (const Quantity& quantity : quantities) columns.push_back(quantity.column);
  return columns;
}

}  // namespace

Truth::Truth(const std::string& path, const std::vector<Quantity>& quantities, std::optional<double> offset_s)
    : name_(InputName(path)),
      columns_(OpenTimedTable(path), TruthColumns(quantities)),
      offset_s_(offset_s),
      values_(quantities.size()) {
  columns_.Require(0);
  bool has_any = false;
  for (std::size_t quantity = 0; quantity < quantities.size(); ++quantity) has_any = has_any || Has(quantity);
  if (!has_any) {
    const auto example = std::ranges::find(quantities, true, &Quantity::relative_error);
    columns_.Require(1 + (example - quantities.begin()));
  }
  if (!Advance()) throw InputError(name_ + ": no row has a time");
  before_ = after_;
}

bool Truth::Advance() {
  while (columns_.Next(row_)) {
    if (std::isnan(row_[0]) || (!after_.empty() && row_[0] <= after_[0])) continue;
    before_.swap(after_);
    after_.swap(row_);
    return true;
  }
  return false;
}

std::span<const double> Truth::At(std::int64_t time_ns) {
  double time_s = static_cast<double>(time_ns) / 1e9;
  if (!offset_s_) {
    const bool other_clock = std::abs(time_s - after_[0]) > kDayS;
    offset_s_ = other_clock ? time_s - after_[0] : 0;
    if (other_clock) {
      notes_.push_back(fmt::format(
          "{} is on another clock than the recording, so their starts were aligned; if that is wrong, pass "
          "--truth-offset-s",
          name_));
    }
  }
  time_s -= *offset_s_;
  while (after_[0] < time_s - kSameInstantS && Advance()) {
  }
  const double span_s = after_[0] - before_[0];
  const bool at_row = std::abs(after_[0] - time_s) <= kSameInstantS;
  const bool between_rows = time_s > before_[0] && time_s < after_[0] && span_s <= kMaxTruthGapS;
  for (std::size_t i = 0; i < values_.size(); ++i) {
    values_[i] = at_row         ? after_[i + 1]
                 : between_rows ? std::lerp(before_[i + 1], after_[i + 1], (time_s - before_[0]) / span_s)
                                : NAN;
  }
  return values_;
}

}  // namespace strutd::cli::report
