#include "client/cli/report/envelope.h"

#include <cmath>
#include <utility>

namespace strutd::cli::report {
namespace {

void Extend(Envelope::Extremes& extremes, float value) {
  if (std::isnan(value)) return;
  if (std::isnan(extremes.earlier)) {
    extremes = {value, value};
    return;
  }
  const bool rising = extremes.later >= extremes.earlier;
  if (rising ? value > extremes.later : value < extremes.later) {
    extremes.later = value;
  } else if (rising ? value < extremes.earlier : value > extremes.earlier) {
    extremes = {extremes.later, value};
  }
}

}  // namespace

Envelope::Envelope(double sample_period_s, std::size_t max_intervals)
    : sample_period_s_(sample_period_s), interval_s_(2 * sample_period_s), max_intervals_(max_intervals) {}

bool Envelope::InOneInterval(double a_s, double b_s) const {
  // Borders lie between samples, out of the reach of jitter.
  const auto index = [this](double time_s) {
    return std::floor((time_s + sample_period_s_ / 2) / interval_s_);
  };
  return index(a_s) == index(b_s);
}

void Envelope::Add(double time_s, std::span<const float> values, std::span<const std::uint32_t> masks) {
  if (intervals_.empty() || !InOneInterval(intervals_.back().first_s, time_s)) {
    intervals_.push_back({time_s, time_s, std::vector<Extremes>(values.size(), {NAN, NAN}),
                          std::vector<std::uint32_t>(masks.size())});
  }
  Interval& interval = intervals_.back();
  interval.last_s = time_s;
  for (std::size_t i = 0; i < values.size(); ++i) Extend(interval.curves[i], values[i]);
  for (std::size_t i = 0; i < masks.size(); ++i) interval.masks[i] |= masks[i];
  while (intervals_.size() > max_intervals_) Coarsen();
}

void Envelope::Coarsen() {
  interval_s_ *= 2;
  std::vector<Interval> merged;
  for (Interval& interval : intervals_) {
    if (merged.empty() || !InOneInterval(merged.back().first_s, interval.first_s)) {
      merged.push_back(std::move(interval));
      continue;
    }
    Interval& into = merged.back();
    into.last_s = interval.last_s;
    for (std::size_t i = 0; i < into.curves.size(); ++i) {
      Extend(into.curves[i], interval.curves[i].earlier);
      Extend(into.curves[i], interval.curves[i].later);
    }
    for (std::size_t i = 0; i < into.masks.size(); ++i) into.masks[i] |= interval.masks[i];
  }
  intervals_ = std::move(merged);
}

}  // namespace strutd::cli::report
