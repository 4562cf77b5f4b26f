#include "core/estimate/vehicle/motion_sense.h"

#include <algorithm>
#include <cmath>

#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {
namespace {

// Of the threshold. Bounding each step's part makes a jolt fade quickly, and the gap between starting and
// stopping keeps the answer steady.
constexpr float kGreatestActivity = 2.5F;
constexpr float kStoppingActivity = 0.7F;

}  // namespace

MotionSense::MotionSense(const Truck& truck, int samples) : truck_(&truck), imbalances_(truck.corners.size() / 2) {
  const Profile& profile = *truck.profile;
  const double least_pa = std::ranges::min(profile.struts, {}, &Strut::charge_pressure_pa).charge_pressure_pa;
  // The mean size of the imbalance's noise is 0.6 of one reading's.
  threshold_ = kTuning.moving_activity + static_cast<float>(0.6 * profile.sensor.noise_pa / least_pa / std::sqrt(samples));
}

void MotionSense::Restart() {
  std::ranges::fill(imbalances_, Imbalance{});
  activity_ = kGreatestActivity;
  moves_ = true;
}

void MotionSense::Update(const Readings& readings, float step_s) {
  float sum = 0;
  float axles = 0;
  for (std::size_t axle = 0; axle < imbalances_.size(); ++axle) {
    const std::size_t left = truck_->corners[2 * axle].wheel;
    const float left_pa = readings.pressure_pa[left];
    const float right_pa = readings.pressure_pa[left + 1];
    const float imbalance = (right_pa - left_pa) / (right_pa + left_pa) + 1;  // Clear of denormal numbers.
    // Two high-pass filters, so that the steady change of loading or tipping leaves nothing.
    Imbalance& filter = imbalances_[axle];
    if (std::isnan(filter.mean)) filter = {imbalance, 1};
    Follow(filter.mean, imbalance, step_s, kTuning.imbalance_s);
    Follow(filter.mean_rest, imbalance - filter.mean + 1, step_s, kTuning.imbalance_s);
    if (Has(readings.blind, left) || Has(readings.blind, left + 1)) continue;
    sum += std::abs(imbalance - filter.mean + 1 - filter.mean_rest);
    ++axles;
  }
  if (axles == 0) return;
  Follow(activity_, std::clamp(sum / (axles * threshold_), 1e-3F, kGreatestActivity), step_s, kTuning.activity_s);
  moves_ = activity_ > (moves_ ? kStoppingActivity : 1);
}

}  // namespace strutd::vehicle
