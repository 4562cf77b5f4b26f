#include "core/pipeline/sensor_guard.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/model/gas.h"
#include "core/model/temperature_range.h"
#include "core/pipeline/limits.h"

namespace strutd {
namespace {

constexpr float kMaxSpeedMps = 100;
constexpr float kMaxLateralMps2 = 30;

}  // namespace

SensorGuard::SensorGuard(const Profile& profile, double period_s)
    : saturated_pa_(static_cast<float>(kSaturatedShareOfFullScale * profile.sensor.full_scale_pa)),
      full_scale_pa_(static_cast<float>(profile.sensor.full_scale_pa)),
      noise_pa_(static_cast<float>(profile.sensor.noise_pa)),
      max_leap_(static_cast<float>(MaxPressureLeap(period_s))),
      temperature_c_(static_cast<float>(profile.temperature_c)),
      frozen_samples_(std::max(kMinFrozenSamples, static_cast<int>(kFrozenS / period_s))),
      hold_samples_(static_cast<int>(kAuxiliaryHoldS / period_s)) {
  for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel) {
    const Strut& strut = profile.StrutOf(wheel);
    const SensorCorrection correction =
        wheel < profile.corrections.size() ? profile.corrections[wheel] : SensorCorrection{};
    const double travel_m = profile.IsBench() ? strut.stroke_m / 2 : profile.axles[wheel / 2].static_travel_m;
    channels_.push_back({
        .gain = static_cast<float>(correction.gain),
        .offset_pa = static_cast<float>(correction.offset_pa + profile.SensorZeroPa()),
        .lowest_pa = static_cast<float>(kLowestShareOfCharge * strut.charge_pressure_pa),
        .resting_pa =
            static_cast<float>(SettledPressurePa(strut, profile.oil, travel_m, profile.temperature_c)),
        .has_moved = noise_pa_ == 0 ? 1 : 0,
    });
  }
}

// It has no branches, since noise makes one reading in six repeat, at random.
inline int SensorGuard::CountUnchanged(Channel& channel, float reading_pa, int most_moved) const {
  // The first change is NaN, and counts as a change of no known size.
  const float change_pa = std::abs(reading_pa - std::exchange(channel.last_reading_pa, reading_pa));
  const int moved = static_cast<int>(change_pa > 0);
  const int repeated = static_cast<int>(change_pa <= 0);
  channel.has_moved |= moved;
  channel.has_dithered |= moved & static_cast<int>(change_pa <= noise_pa_);
  // A sensor whose steps are coarser than its noise rightly stands still on a parked truck, so for it only
  // the samples count in which most of the others move.
  const int should_move = channel.has_dithered | (channel.has_moved ^ 1) | most_moved;
  channel.unchanged = repeated * std::min(channel.unchanged + should_move, frozen_samples_);
  return repeated ^ 1;
}

void SensorGuard::Check(const Sample& sample, EstimatorInput& input) {
  Flags any_flags = 0;
  int changed_wheels = 0;
  const int most_moved = 2 * static_cast<std::size_t>(changed_wheels_) >= channels_.size() ? 1 : 0;
  for (std::size_t wheel = 0; wheel < channels_.size(); ++wheel) {
    Channel& channel = channels_[wheel];
    const float reading_pa = sample.pressure_pa[wheel];
    const float pressure_pa = channel.gain * reading_pa + channel.offset_pa;
    Flags flags = 0;
    const bool in_range = reading_pa < saturated_pa_ && pressure_pa > channel.lowest_pa;
    const float last_pa = std::exchange(channel.last_pressure_pa, in_range ? pressure_pa : kMissing);
    if (pressure_pa > max_leap_ * last_pa || last_pa > max_leap_ * pressure_pa) [[unlikely]] {
      flags = std::isfinite(reading_pa) ? flag::kOutOfRange : flag::kSensorFault;
    } else if (in_range) [[likely]] {
      input.pressure_pa[wheel] = pressure_pa;
      changed_wheels += CountUnchanged(channel, reading_pa, most_moved);
      if (channel.unchanged >= frozen_samples_) [[unlikely]]
        flags = flag::kSensorFault;
    } else {
      flags = std::isfinite(reading_pa) ? flag::kOutOfRange : flag::kSensorFault;
      if (reading_pa >= saturated_pa_ && reading_pa < kImpossibleShareOfFullScale * full_scale_pa_) {
        input.pressure_pa[wheel] = channel.gain * full_scale_pa_ + channel.offset_pa;
      } else if (input.pressure_pa[wheel] == 0) {
        input.pressure_pa[wheel] = channel.resting_pa;
      }
    }
    input.flags[wheel] = flags;
    any_flags |= flags;
  }
  changed_wheels_ = changed_wheels;
  input.any_flags = any_flags;

  if (sample.temperature_c >= kColdestC && sample.temperature_c <= kHottestC)
    temperature_c_ = sample.temperature_c;
  input.temperature_c = temperature_c_;
  input.speed_mps = speed_mps_.Update(sample.speed_mps, kMaxSpeedMps, hold_samples_);
  input.lateral_mps2 = lateral_mps2_.Update(sample.lateral_mps2, kMaxLateralMps2, hold_samples_);
}

void SensorGuard::AllowLeap() {
  for (Channel& channel : channels_) channel.last_pressure_pa = kMissing;
}

float SensorGuard::HeldValue::Update(float reading, float limit, int max_age) {
  if (std::abs(reading) <= limit) {
    value = reading;
    age = 0;
  } else if (age < max_age) {
    ++age;
  } else {
    value = kMissing;
  }
  return value;
}

}  // namespace strutd
