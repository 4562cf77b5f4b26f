#include "core/survey/fix_filter.h"

#include <cstdlib>

#include "core/survey/geo.h"

namespace strutd::survey {
namespace {

double SecondsBetween(std::int64_t a_ns, std::int64_t b_ns) {
  return std::abs(static_cast<double>(b_ns) - static_cast<double>(a_ns)) / 1e9;
}

bool CanReach(const FixFilter::Fix& from, const FixFilter::Fix& to, bool has_speed) {
  constexpr double kTopSpeedMps = 30;
  // A receiver's wander, and a fix that comes a second later than the one before did.
  constexpr double kSlackM = 20;
  constexpr double kOdometerSlack = 1.2;
  const double reach_m = has_speed ? kOdometerSlack * (to.odometer_m - from.odometer_m)
                                   : kTopSpeedMps * SecondsBetween(from.time_ns, to.time_ns);
  return Between(from.position, to.position).LengthM() <= reach_m + kSlackM;
}

}  // namespace

std::optional<FixFilter::Fix> FixFilter::Step(const Position& position, std::int64_t time_ns,
                                              double odometer_m, bool has_speed, PassSink& sink) {
  // Faster fixes add work, and no accuracy.
  constexpr double kMinSpacingS = 0.45;
  // After this many, it is the earlier position that was wrong, or the truck was carried.
  constexpr int kFixesToBelieve = 5;

  if (!IsPlace(position)) {
    const bool is_missing = std::isnan(position.latitude_deg + position.longitude_deg);
    // A truck without a receiver has no fault.
    if (!is_missing || accepted_)
      Drop(is_missing ? BadPosition::kMissing : BadPosition::kNowhere, time_ns, sink);
    return std::nullopt;
  }
  held_ = position;
  const std::optional<Fix>& latest = doubted_ ? doubted_ : accepted_;
  if (latest && SecondsBetween(latest->time_ns, time_ns) < kMinSpacingS) return std::nullopt;

  Fix fix{position, time_ns, odometer_m};
  fix.continues = accepted_ && CanReach(*accepted_, fix, has_speed);
  if (accepted_ && !fix.continues) {
    doubted_count_ = doubted_ && CanReach(*doubted_, fix, has_speed) ? doubted_count_ + 1 : 1;
    doubted_ = fix;
    if (doubted_count_ < kFixesToBelieve) {
      sink.OnBadPosition(BadPosition::kJump);
      return std::nullopt;
    }
  }
  doubted_.reset();
  return accepted_ = fix;
}

void FixFilter::Drop(BadPosition reason, std::int64_t time_ns, PassSink& sink) {
  if (last_drop_ns_ && SecondsBetween(*last_drop_ns_, time_ns) < 1) return;
  last_drop_ns_ = time_ns;
  sink.OnBadPosition(reason);
}

}  // namespace strutd::survey
