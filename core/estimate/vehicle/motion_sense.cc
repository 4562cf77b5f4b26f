#include "core/estimate/vehicle/motion_sense.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {
namespace {

/// Of the threshold. Bounding each step's part makes a jolt fade quickly.
constexpr float kGreatestActivity = 3;

}  // namespace

float MotionSense::Band::Pass(float angle_rad, float step_s) {
  // The offset keeps a still input clear of denormal numbers.
  constexpr float kOffsetRad = 0.01F;
  if (std::isnan(smooth)) *this = {angle_rad + kOffsetRad, angle_rad + kOffsetRad, kOffsetRad};
  Follow(smooth, angle_rad + kOffsetRad, step_s, kTuning.twist_noise_s);
  Follow(mean, smooth, step_s, kTuning.twist_band_s);
  Follow(mean_rest, smooth - mean + kOffsetRad, step_s, kTuning.twist_band_s);
  return smooth - mean + kOffsetRad - mean_rest;
}

// Normalised least mean squares, on the roll and its rate.
float MotionSense::Rocking::Remove(float twist_rad, float roll_rad, float least_rad, float step_s) {
  constexpr float kRockingRadps = 4;
  const float turned_rad = (roll_rad - last_roll_rad) / (kRockingRadps * step_s);
  last_roll_rad = roll_rad;
  const float size_rad2 = Square(roll_rad) + Square(turned_rad);
  Follow(power_rad2, size_rad2 / 2 + 1e-18F, step_s, kTuning.twist_band_s);
  const float rest_rad = twist_rad - per_roll * roll_rad - per_rate * turned_rad;
  const float gain =
      step_s / kTuning.rocking_s * rest_rad / (std::max(power_rad2, size_rad2 / 2) + Square(least_rad));
  per_roll += gain * roll_rad;
  per_rate += gain * turned_rad;
  return rest_rad;
}

MotionSense::MotionSense(const Truck& truck, int samples)
    : truck_(&truck), noise_pa_(static_cast<float>(truck.profile->sensor.noise_pa / std::sqrt(samples))) {}

void MotionSense::Restart(bool moves) {
  twist_ = roll_ = {};
  rocking_ = {};
  activity_ = moves ? kGreatestActivity : 0;
  moves_ = moves;
}

void MotionSense::Update(const Readings& readings, const Balance& balance, bool stopped, float step_s) {
  const std::vector<Corner>& corners = truck_->corners;
  // Of the first and the last axle. If one is unseen, the other's roll has to stand for the twist.
  std::array<float, 2> rolls_rad{};
  float noise_rad2 = 0;
  int seen = 0;
  for (std::size_t end = 0; end < std::min(rolls_rad.size(), corners.size() / 2); ++end) {
    const std::size_t left = end * (corners.size() - 2);
    const std::size_t wheel = corners[left].wheel;
    if (Has(readings.blind, wheel) || Has(readings.blind, wheel + 1)) continue;
    const float per_base = 0.5F / corners[left + 1].right_m;
    rolls_rad[end] = (balance.sinks_m[left + 1] - balance.sinks_m[left]) * per_base;
    for (const std::size_t at : {wheel, wheel + 1}) {
      noise_rad2 += Square(noise_pa_ * per_base * (corners[left].full_column_m - readings.travel_m[at]) /
                           (kTuning.gas_index * readings.pressure_pa[at] * readings.ratio[at]));
    }
    ++seen;
  }
  const float twist_rad = twist_.Pass(rolls_rad[0] - rolls_rad[1], step_s);
  const float roll_rad = roll_.Pass((rolls_rad[0] + rolls_rad[1]) / 2, step_s);
  held_s_ = stopped && !moves_ ? held_s_ + step_s : 0;
  if (seen == 0 || (held_s_ > 0 && held_s_ < kTuning.longest_hoist_s)) return;
  const float threshold_rad = kTuning.moving_twist_rad + kTuning.twist_noise_share * std::sqrt(noise_rad2);
  const float activity = std::abs(rocking_.Remove(twist_rad, roll_rad, threshold_rad, step_s)) /
                         (threshold_rad + kTuning.twist_per_roll * std::sqrt(rocking_.power_rad2));
  Follow(activity_, std::clamp(activity, 1e-3F, kGreatestActivity), step_s, kTuning.activity_s);
  Follow(twist_rad_, std::max(std::abs(twist_rad), threshold_rad), step_s, kTuning.activity_s);
  moves_ = activity_ > (moves_ ? kTuning.stopping_activity : kTuning.starting_activity);
}

}  // namespace strutd::vehicle
