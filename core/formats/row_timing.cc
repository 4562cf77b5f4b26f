#include "core/formats/row_timing.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <vector>

#include "core/signals/rates.h"

namespace strutd {
namespace {

double SnapRate(double rate_hz, double span_s, double nominal_rate_hz) {
  constexpr double kStampRoundingS = 1e-3;
  const double tolerance = std::clamp(kStampRoundingS / span_s, 1e-3, 2e-2);
  for (const double candidate : {nominal_rate_hz, std::round(rate_hz)}) {
    if (std::abs(candidate / rate_hz - 1) <= tolerance) return candidate;
  }
  return rate_hz;
}

/// A PC stamps rows as it takes them from a buffer, so they bunch, with pauses between. This gives each row
/// the stamp of its bunch's first; it is empty if the rows do not bunch.
std::vector<std::int64_t> StampsOfBursts(std::span<const std::int64_t> stamps_ns) {
  constexpr double kLongestPauseNs = 1.1e9;
  constexpr double kLongestStepInBurstNs = 2e6;
  constexpr std::size_t kFewestBursts = 8;
  std::vector<double> steps_ns;
  for (std::size_t row = 1; row < stamps_ns.size(); ++row) {
    const auto step_ns = static_cast<double>(stamps_ns[row] - stamps_ns[row - 1]);
    if (step_ns >= 0 && step_ns < kLongestPauseNs) steps_ns.push_back(step_ns);
  }
  if (steps_ns.empty()) return {};
  const double mean_ns = std::reduce(steps_ns.begin(), steps_ns.end()) / static_cast<double>(steps_ns.size());
  const double close_ns = std::min(mean_ns / 4, kLongestStepInBurstNs);
  const auto count = [&](auto holds) {
    return static_cast<std::size_t>(std::ranges::count_if(steps_ns, holds));
  };
  const std::size_t bunched = count([&](double step_ns) { return step_ns < close_ns; });
  // Stamps that are all shared outright are a coarse clock's.
  if (3 * bunched < steps_ns.size() || steps_ns.size() - bunched < kFewestBursts ||
      bunched == count(std::logical_not()))
    return {};
  std::vector<std::int64_t> bursts_ns(stamps_ns.begin(), stamps_ns.end());
  for (std::size_t row = 1; row < stamps_ns.size(); ++row) {
    if (std::abs(static_cast<double>(stamps_ns[row] - stamps_ns[row - 1])) < close_ns)
      bursts_ns[row] = bursts_ns[row - 1];
  }
  return bursts_ns;
}

/// A logger that writes only changes leaves steps of one, two and more periods, where rounded stamps leave
/// only two kinds. Gives the period of such a log, or 0.
double PeriodOfChangesNs(std::vector<float> steps_ns) {
  constexpr double kCoarsestRoundingNs = 3e6;
  const double period_ns = FindPeriodNs(steps_ns);
  if (period_ns < kCoarsestRoundingNs) return 0;
  const auto share = [&](auto holds) {
    const auto count =
        std::ranges::count_if(steps_ns, [&](float step_ns) { return holds(step_ns / period_ns); });
    return static_cast<double>(count) / static_cast<double>(steps_ns.size());
  };
  const bool on_grid =
      share([](double periods) { return std::abs(periods - std::round(periods)) < 0.1; }) > 0.95;
  return on_grid && share([](double periods) { return periods > 2.5; }) > 0.02 ? period_ns : 0;
}

}  // namespace

RowSpacing MeasureSpacing(std::span<const std::int64_t> stamps_ns, double nominal_rate_hz) {
  const std::vector<std::int64_t> bursts_ns = StampsOfBursts(stamps_ns);
  if (!bursts_ns.empty()) stamps_ns = bursts_ns;
  struct Step {
    std::int64_t length_ns;
    std::size_t rows;  ///< That carry the stamp before it.
  };
  std::vector<Step> steps;
  std::size_t repeats = 0;
  std::size_t falls = 0;
  for (std::size_t row = 1, run_start = 0; row < stamps_ns.size(); ++row) {
    const std::int64_t length_ns = stamps_ns[row] - stamps_ns[row - 1];
    if (length_ns == 0) {
      ++repeats;
      continue;
    }
    if (length_ns < 0) {
      ++falls;
    } else {
      steps.push_back({length_ns, row - run_start});
    }
    run_start = row;
  }
  RowSpacing spacing;
  spacing.backwards = falls > steps.size();
  const bool coarse = 20 * repeats > stamps_ns.size();
  // The first stamp's rows began before the file did.
  if (steps.size() < (coarse ? 2U : 1U) || spacing.backwards) return spacing;
  const Step first = steps.front();
  if (coarse) steps.erase(steps.begin());

  std::ranges::sort(steps, {}, &Step::length_ns);
  // Stamps that were rounded alternate between two steps; one much longer than most is a gap.
  std::int64_t usual_ns = steps[(steps.size() - 1) * 17 / 20].length_ns;
  std::vector<float> lengths_ns(steps.size());
  std::ranges::transform(steps, lengths_ns.begin(),
                         [](const Step& step) { return static_cast<float>(step.length_ns); });
  if (const double period_ns = coarse ? 0 : PeriodOfChangesNs(std::move(lengths_ns)); period_ns > 0)
    usual_ns = std::llrint(period_ns);
  double span_s = 0;
  double rows = 0;
  for (const Step& step : steps) {
    if (static_cast<double>(step.length_ns) > (bursts_ns.empty() ? 1.6 : 3) * static_cast<double>(usual_ns))
      break;
    span_s += 1e-9 * static_cast<double>(step.length_ns);
    rows += coarse ? static_cast<double>(step.rows) : 1;
  }
  // A PC's stamps are off by tens of milliseconds.
  const double doubt = !bursts_ns.empty() ? 30 : coarse ? 3 : 1;
  spacing.rate_hz = SnapRate(rows / span_s, span_s / doubt, nominal_rate_hz);
  if (coarse) {
    spacing.stamp_step_ns = usual_ns;
    const double rows_before_file = 1e-9 * static_cast<double>(usual_ns) * spacing.rate_hz - first.rows;
    spacing.first_row_ns =
        stamps_ns.front() + std::llrint(std::max(0.0, rows_before_file) * 1e9 / spacing.rate_hz);
  }
  return spacing;
}

EvenRowClock::EvenRowClock(const RowSpacing& spacing)
    : period_ns_(1e9 / spacing.rate_hz),
      stamp_step_ns_(spacing.stamp_step_ns),
      start_ns_(spacing.first_row_ns) {}

std::int64_t EvenRowClock::Next(std::optional<std::int64_t> stamp_ns) {
  const std::int64_t time_ns = start_ns_ + std::llrint(static_cast<double>(rows_since_start_++) * period_ns_);
  if (!stamp_ns || (time_ns >= *stamp_ns - stamp_step_ns_ && time_ns <= *stamp_ns + 2 * stamp_step_ns_)) {
    return time_ns;
  }
  start_ns_ = *stamp_ns;
  rows_since_start_ = 1;
  return start_ns_;
}

}  // namespace strutd
