#include "core/monitor/frame.h"

#include <algorithm>
#include <cmath>

#include "core/monitor/tuning.h"

namespace strutd::monitor {
namespace {

constexpr double kKmhPerMps = 3.6;

}  // namespace

DutyMeter::DutyMeter(const Profile& profile) : wheels_(profile.WheelCount()) {
  for (const Axle& axle : profile.axles) {
    if (2 * axle.x_m > profile.axles.front().x_m + profile.axles.back().x_m) front_wheels_ += 2;
  }
}

void DutyMeter::Travel(const Interval& interval, double duration_s) {
  truck_.total_s += duration_s;
  if (std::isnan(interval.speed_mps)) return;
  const double step_m = interval.speed_mps * duration_s;
  truck_.with_speed_s += duration_s;
  truck_.distance_m += step_m;
  for (std::size_t index = 0; index < wheels_.size(); ++index) {
    wheels_[index].load_distance_nm += interval.wheels[index].load_n * step_m;
  }
}

void DutyMeter::Update(const Interval& interval, bool hauling) {
  const double step_s = interval.duration_s;
  Travel(interval, step_s);
  if (!hauling || (interval.flags & flag::kWarmingUp) != 0) return;

  float pitch_n = 0;
  float bias_n = 0;
  for (std::size_t index = 0; index < wheels_.size(); ++index) {
    const WheelInterval& wheel = interval.wheels[index];
    wheels_[index].load_n_s += wheel.load_n * step_s;
    wheels_[index].square_n2_s += (double{wheel.load_n} * wheel.load_n + wheel.load_variance_n2) * step_s;
    pitch_n += index < front_wheels_ ? wheel.load_n : -wheel.load_n;
    bias_n += index % 2 == 0 ? wheel.load_n : -wheel.load_n;
  }
  const std::size_t last = wheels_.size() - 1;
  const float rack_n = interval.wheels[0].load_n - interval.wheels[1].load_n -
                       interval.wheels[last - 1].load_n + interval.wheels[last].load_n;
  truck_.hauling_s += step_s;
  truck_.pitch_n_s += pitch_n * step_s;
  truck_.min_pitch_n = std::min(truck_.min_pitch_n, pitch_n);
  truck_.max_pitch_n = std::max(truck_.max_pitch_n, pitch_n);
  truck_.peak_rack_n = std::max(truck_.peak_rack_n, std::abs(rack_n));
  truck_.peak_bias_n = std::max(truck_.peak_bias_n, std::abs(bias_n));
}

void DutyMeter::Collect(HaulCycle& cycle) {
  const bool has_speed = truck_.with_speed_s > kTuning.share_with_speed * truck_.total_s;
  cycle.wheel_count = wheels_.size();
  cycle.distance_m = has_speed ? static_cast<float>(truck_.distance_m) : kMissing;
  double weight_n = 0;
  for (std::size_t index = 0; index < wheels_.size(); ++index) {
    const WheelSums& sums = wheels_[index];
    const double tonne_metres = sums.load_distance_nm / (1000 * kGravityMps2);
    cycle.tkph[index] =
        has_speed ? static_cast<float>(kKmhPerMps * tonne_metres / truck_.with_speed_s) : kMissing;
    cycle.dynamic_load_coefficient[index] = kMissing;
    if (sums.load_n_s <= 0) continue;
    const double mean_n = sums.load_n_s / truck_.hauling_s;
    const double variance_n2 = std::max(sums.square_n2_s / truck_.hauling_s - mean_n * mean_n, 0.0);
    cycle.dynamic_load_coefficient[index] = static_cast<float>(std::sqrt(variance_n2) / mean_n);
    weight_n += mean_n;
  }
  if (weight_n > 0) {
    // A truck's axles differ by design, so pitch counts from its mean.
    const double mean_pitch_n = truck_.pitch_n_s / truck_.hauling_s;
    cycle.peak_pitch = static_cast<float>(
        std::max(truck_.max_pitch_n - mean_pitch_n, mean_pitch_n - truck_.min_pitch_n) / weight_n);
    cycle.peak_rack = static_cast<float>(truck_.peak_rack_n / weight_n);
    cycle.peak_bias = static_cast<float>(truck_.peak_bias_n / weight_n);
  }
  std::ranges::fill(wheels_, WheelSums{});
  truck_ = {};
}

HitDetector::HitDetector(const Profile& profile) : wheels_(profile.WheelCount()) {}

void HitDetector::Update(const Interval& interval, const MonitorThresholds& thresholds, RecordSink& sink) {
  const bool warming_up = (interval.flags & flag::kWarmingUp) != 0;
  const float gain = FilterGain(interval.duration_s, kTuning.hit_mean_s);
  const auto threshold = static_cast<float>(thresholds.severe_hit_ratio);
  for (std::size_t index = 0; index < wheels_.size(); ++index) {
    Wheel& wheel = wheels_[index];
    const WheelInterval& now = interval.wheels[index];
    // A sensor's fault is no blow, and the wheel's load may be anything when it returns.
    const bool unknown = warming_up || wheel.mean_n == 0 || (now.flags & flag::kSensorFault) != 0;
    if (unknown) wheel.mean_n = now.peak_load_n;
    // A wheel that a turn has unloaded does not hit merely by taking its share again.
    const float mean_n = std::max({wheel.mean_n, (wheel.mean_n + wheels_[index ^ 1].mean_n) / 2, 1.0F});
    wheel.mean_n += gain * (now.load_n - wheel.mean_n);
    if (wheel.quiet_for_s > 0) {
      wheel.quiet_for_s -= interval.duration_s;
    } else if (now.peak_load_n > std::max(threshold, wheel.peak_ratio) * mean_n &&
               (interval.flags & flag::kGap) == 0) {
      wheel.peak_ratio = now.peak_load_n / mean_n;
      wheel.peak_ns = interval.time_ns;
    } else if (wheel.peak_ratio > 0) {
      Report(index, sink);
    }
  }
}

void HitDetector::Flush(RecordSink& sink) {
  for (std::size_t index = 0; index < wheels_.size(); ++index) {
    if (wheels_[index].peak_ratio > 0) Report(index, sink);
  }
}

void HitDetector::Restart() {
  for (Wheel& wheel : wheels_) wheel.mean_n = 0;
}

void HitDetector::Report(std::size_t index, RecordSink& sink) {
  Wheel& wheel = wheels_[index];
  sink.OnEvent({.time_ns = wheel.peak_ns,
                .kind = EventKind::kSevereHit,
                .severity = Severity::kCaution,
                .wheel = static_cast<int>(index),
                .value = wheel.peak_ratio});
  wheel.peak_ratio = 0;
  wheel.quiet_for_s = kTuning.hit_quiet_s;
}

}  // namespace strutd::monitor
