#include "core/monitor/weigher.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace strutd::monitor {
namespace {

constexpr float kNotWeighedKg = std::numeric_limits<float>::infinity();

}  // namespace

void Weigher::Smooth(const Moment& now) {
  if ((now.flags & flag::kWarmingUp) != 0 && (smoothed_s_ == 0 || now.IsUnderWay())) return;
  // At first it is a plain mean of all there is.
  smoothed_s_ = std::min(smoothed_s_ + now.duration_s, kTuning.longest_mean_s);
  const float lag_s = std::max(kTuning.quick_filter_s, now.duration_s);
  const float gain = std::max(FilterGain(now.duration_s, lag_s), now.duration_s / smoothed_s_);
  half_smoothed_kg_ += gain * (now.surplus_kg - half_smoothed_kg_);
  quick_kg_ += gain * (half_smoothed_kg_ - quick_kg_);
}

void Weigher::Weigh(const Moment& now, const Interval& interval) {
  if (now.moving_s < kTuning.seals_free_s) return;
  constexpr Flags kDoubtful = flag::kEndStop | flag::kBadReading | flag::kWheelLift;
  // The filter's weight is a mean itself, so its first values would otherwise count many times over.
  const float settled = std::min(std::min(now.moving_s, smoothed_s_) / kTuning.weight_settles_s, 1.0F);
  const float weight_s =
      interval.duration_s * settled * ((interval.flags & kDoubtful) != 0 ? kTuning.doubtful_weight : 1);
  weighed_s_ = std::min(weighed_s_ + weight_s, kTuning.longest_mean_s);
  mean_kg_ += weight_s / weighed_s_ * (quick_kg_ - mean_kg_);
}

bool Weigher::IsReady(bool bouncing) const {
  return smoothed_s_ >= (bouncing ? kTuning.ready_moving_s : kTuning.ready_standing_s);
}

Tare::Tare(const Profile& profile) : empty_kg_(static_cast<float>(profile.EmptyMassKg())) {
  runs_kg_.fill(kNotWeighedKg);
  runs_kg_[0] = 0;
}

void Tare::Update(const Weigher& weigher) {
  const float share = weigher.BestKg() / empty_kg_;
  if (weigher.WeighedS() < (run_ == 0 ? kTuning.first_tare_s : kTuning.well_weighed_s) ||
      share < kTuning.least_tare_share || share > kTuning.most_tare_share) {
    return;
  }
  runs_kg_[run_ % runs_kg_.size()] = weigher.BestKg();
  tare_kg_ = std::ranges::min(runs_kg_);
}

void Tare::NextRun() { runs_kg_[++run_ % runs_kg_.size()] = kNotWeighedKg; }

}  // namespace strutd::monitor
