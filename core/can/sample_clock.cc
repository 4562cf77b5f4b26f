#include "core/can/sample_clock.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/signals/rates.h"

namespace strutd::can {

ClockLine::ClockLine(double rate_hz)
    : nominal_period_ns_(1e9 / rate_hz),
      period_ns_(nominal_period_ns_),
      window_samples_(std::llround(rate_hz)) {}

void ClockLine::Observe(Sighting sighting) {
  if (!placed_) anchor_ = sighting;
  placed_ = true;
  const double lateness_ns = LatenessNs(sighting);
  if (!window_open_) window_first_ = sighting;
  if (!window_open_ || lateness_ns < least_lateness_ns_) {
    window_earliest_ = sighting;
    least_lateness_ns_ = lateness_ns;
  }
  window_open_ = sighting.index - window_first_.index < window_samples_;
  if (!window_open_) CloseWindow();
}

void ClockLine::CloseWindow() {
  // A link that stalled delivers its backlog late but fast. The truck's clock has not moved.
  constexpr double kCatchingUpNs = 0.2e9;
  if (least_lateness_ns_ > 0 && LatenessNs(window_first_) - least_lateness_ns_ > kCatchingUpNs) return;

  const auto span = static_cast<double>(std::max(window_earliest_.index - anchor_.index, window_samples_));
  const double seen_period_ns = period_ns_ + least_lateness_ns_ / span;
  anchor_ = window_earliest_;
  // The first anchor was a single sighting, delayed by who knows what.
  if (windows_ == 0) {
    ++windows_;
  } else if (std::abs(seen_period_ns / nominal_period_ns_ - 1) > kMaxDrift) {
    constexpr int kPlenty = 100;
    const bool same_way = (seen_period_ns > period_ns_) == (stepped_period_ns_ > period_ns_);
    steps_in_a_row_ = same_way ? std::min(steps_in_a_row_ + 1, kPlenty) : 1;
    stepped_period_ns_ = seen_period_ns;
  } else {
    // A running mean, which at first also weighs the nominal period, and later forgets.
    constexpr int kMemoryWindows = 20;
    windows_ = std::min(windows_ + 1, kMemoryWindows);
    period_ns_ += (seen_period_ns - period_ns_) / windows_;
    steps_in_a_row_ = 0;
  }
}

double ClockLine::UnexpectedRateHz() const {
  constexpr int kConvincingSteps = 5;
  return steps_in_a_row_ >= kConvincingSteps && stepped_period_ns_ > 0 ? 1e9 / stepped_period_ns_ : 0;
}

bool RateWatch::Observe(Sighting sighting) {
  constexpr std::int64_t kBlockNs = 300'000'000;
  constexpr int kFewestSightings = 4;
  constexpr double kOtherRate = 1.2;
  constexpr double kSameRate = 1.1;
  if (sightings_++ == 0 || sighting.time_ns < last_.time_ns) first_ = last_ = sighting;
  longest_step_ns_ = std::max(longest_step_ns_, sighting.time_ns - std::exchange(last_, sighting).time_ns);
  const std::int64_t span_ns = sighting.time_ns - first_.time_ns;
  if (span_ns < kBlockNs || sightings_ < kFewestSightings) return false;

  const auto within = [](double factor, double a, double b) { return a < factor * b && b < factor * a; };
  const auto samples = static_cast<double>(sighting.index - std::exchange(first_, sighting).index);
  const double seen_hz = std::min(1e9 * samples / static_cast<double>(span_ns), nominal_hz_);
  const bool stalled = 2 * std::exchange(longest_step_ns_, 0) > span_ns;
  sightings_ = 1;
  const double suspected_hz =
      std::exchange(suspected_hz_, stalled || within(kOtherRate, seen_hz, rate_hz_) ? 0 : seen_hz);
  if (!within(kSameRate, suspected_hz, suspected_hz_)) return false;
  const double mean_hz = (suspected_hz + std::exchange(suspected_hz_, 0)) / 2;
  rate_hz_ = within(kSameRate, mean_hz, nominal_hz_) ? nominal_hz_ : std::max(mean_hz, kSlowestFeedHz);
  return true;
}

std::int64_t EvenClock::TimeNs(std::int64_t index, const ClockLine& line) {
  constexpr double kLongestSlewBackNs = 0.25e9;
  constexpr double kLongestSlewForwardNs = 2e9;
  constexpr double kSlewTimeNs = 2e9;
  constexpr double kLatestNs = 4.5e18;  // Keeps sums of times within 64 bits, whatever the input.
  if (index == last_.index) return last_.time_ns;

  const double period_ns = line.PeriodNs();
  const double most_ns = kMaxSlew * period_ns;
  if (sheds_lead_ && line.IsSteady()) lead_ns_ = std::max(lead_ns_ - most_ns, 0.0);
  double behind_ns = lead_ns_ - line.LatenessNs(last_);
  if (std::abs(behind_ns) > kLongestSlewBackNs) {
    // A line that has gone back adds to the lead, and one that has come forward uses it up first.
    const double change_ns = std::max(-behind_ns, -lead_ns_);
    lead_ns_ += change_ns;
    behind_ns += change_ns;
  }
  double step_ns = static_cast<double>(index - last_.index) * period_ns;
  if (behind_ns > kLongestSlewForwardNs) {
    step_ns += behind_ns;
  } else {
    step_ns += std::clamp(behind_ns * period_ns / kSlewTimeNs, -most_ns, most_ns);
  }
  step_ns = std::min(step_ns + 0.5, kLatestNs - static_cast<double>(last_.time_ns));
  last_ = {index, last_.time_ns + static_cast<std::int64_t>(std::max(step_ns, 1.0))};
  return last_.time_ns;
}

}  // namespace strutd::can
