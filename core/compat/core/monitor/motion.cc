#include "core/monitor/motion.h"

#include <algorithm>
#include <cmath>

namespace strutd::monitor {
namespace {

constexpr float kWalkingSpeedMps = 0.7F;
constexpr float kImbalanceMemoryS = 0.3F;
constexpr float kActivityMemoryS = 1;
// Mean size of the quick changes in (right - left) / (right + left) pressure.
constexpr float kMovingActivity = 6e-4F;

}  // namespace

MotionDetector::MotionDetector(const Profile& profile) : imbalances_(profile.axles.size()) {
  for (const Strut& strut : profile.struts) {
    noise_share_ =
        std::max(noise_share_, static_cast<float>(profile.sensor.noise_pa / strut.charge_pressure_pa));
  }
}

void MotionDetector::Update(const Interval& interval) {
  const float gain = FilterGain(interval.duration_s, kImbalanceMemoryS);
  float sum = 0;
  float axles = 0;
  for (std::size_t axle = 0; axle < imbalances_.size(); ++axle) {
    const WheelInterval& left = interval.wheels[2 * axle];
    const WheelInterval& right = interval.wheels[2 * axle + 1];
    const float imbalance = (right.pressure_pa - left.pressure_pa) / (right.pressure_pa + left.pressure_pa);
    // Two high-pass filters, so that the steady change of loading or tipping leaves nothing.
    Imbalance& filter = imbalances_[axle];
    if (!primed_) filter = {.mean = imbalance};
    filter.mean += gain * (imbalance - filter.mean);
    filter.mean_rest += gain * (imbalance - filter.mean - filter.mean_rest);
    if (((left.flags | right.flags) & flag::kBadReading) != 0) continue;
    sum += std::abs(imbalance - filter.mean - filter.mean_rest);
    ++axles;
  }
  primed_ = true;

  // Bounding each interval's part makes a jolt fade quickly.
  const float threshold =
      kMovingActivity + 0.6F * noise_share_ / std::sqrt(static_cast<float>(interval.count));
  const float activity = axles > 0 ? std::min(sum / (axles * threshold), 2.5F) : 0;
  activity_ += FilterGain(interval.duration_s, kActivityMemoryS) * (activity - activity_);
  const bool moving = std::isnan(interval.speed_mps) ? activity_ > (IsMoving() ? 0.7F : 1)
                                                     : interval.speed_mps > kWalkingSpeedMps;
  constexpr float kLongestCountS = 3600;
  moving_s_ = moving ? std::min(moving_s_ + interval.duration_s, kLongestCountS) : 0;
}

}  // namespace strutd::monitor
