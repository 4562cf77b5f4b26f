#include "core/monitor/strut_health.h"

#include <algorithm>

#include "core/monitor/tuning.h"

namespace strutd::monitor {
namespace {

constexpr float kMinuteS = 60;

/// (this side - other side) / both, of the pressures on the other axles.
float LeanTowards(std::size_t wheel, const Interval& interval) {
  float difference_pa = 0;
  float sum_pa = 1;
  for (std::size_t other = 0; other < interval.wheels.size(); ++other) {
    if (other / 2 == wheel / 2) continue;
    const float pressure_pa = interval.wheels[other].pressure_pa;
    difference_pa += other % 2 == wheel % 2 ? pressure_pa : -pressure_pa;
    sum_pa += pressure_pa;
  }
  return difference_pa / sum_pa;
}

}  // namespace

StrutHealthMonitor::StrutHealthMonitor(const Profile& profile)
    : profile_(&profile), wheels_(profile.WheelCount()) {}

void StrutHealthMonitor::CountEndStops(const Interval& interval, bool cornering) {
  for (std::size_t index = 0; index < wheels_.size(); ++index) {
    Wheel& wheel = wheels_[index];
    if ((interval.wheels[index].flags & (flag::kEndStop | flag::kBadReading)) == flag::kEndStop) {
      // A feed too slow to show wheel hop misjudges the travel of every blow.
      constexpr Flags kUnsure = flag::kWarmingUp | flag::kQuasiStatic;
      if (wheel.rearm_s <= 0 && !cornering && (interval.flags & kUnsure) == 0) ++wheel.hits;
      wheel.rearm_s = kTuning.end_stop_rearm_s;
    } else if (wheel.rearm_s > 0) {
      wheel.rearm_s -= interval.duration_s;
    }
  }
}

void StrutHealthMonitor::Update(const Interval& interval, const MonitorThresholds& thresholds,
                                RecordSink& sink) {
  for (std::size_t index = 0; index < wheels_.size(); ++index) {
    if (profile_->SensorWheel(index) != index) continue;
    if (!CheckSaturation(index, interval, thresholds, sink)) CheckReading(index, interval, thresholds, sink);
    Wheel& wheel = wheels_[index];
    if (wheel.hits >= thresholds.end_stop_hits_per_minute) {
      wheel.end_stops.Raise({.time_ns = interval.time_ns,
                             .kind = EventKind::kFrequentEndStops,
                             .severity = Severity::kCaution,
                             .wheel = static_cast<int>(index),
                             .value = wheel.hits},
                            sink);
    } else if (wheel.hits < thresholds.end_stop_hits_per_minute / 4) {
      wheel.end_stops.Clear(interval.time_ns, sink);
    }
    wheel.hits = wheel.hits > 0.01F ? wheel.hits * (1 - interval.duration_s / kMinuteS) : 0;
  }
}

bool StrutHealthMonitor::AllRead() const {
  return std::ranges::all_of(wheels_,
                             [](const Wheel& wheel) { return wheel.bad_s == 0 && wheel.saturated_s == 0; });
}

bool StrutHealthMonitor::CheckSaturation(std::size_t index, const Interval& interval,
                                         const MonitorThresholds& thresholds, RecordSink& sink) {
  Wheel& wheel = wheels_[index];
  const WheelInterval& now = interval.wheels[index];
  if (now.out_of_range_pa <= kTuning.saturated_share * profile_->sensor.full_scale_pa) {
    wheel.saturated_s = std::max(wheel.saturated_s - interval.duration_s, 0.0F);
    if (wheel.saturated_s == 0) wheel.saturation.Clear(interval.time_ns, sink);
    return false;
  }
  wheel.saturated_s += interval.duration_s * (1 - now.good_share);
  if (wheel.saturated_s > std::max(kTuning.saturated_s, interval.duration_s)) {
    wheel.saturation.Raise({.time_ns = interval.time_ns,
                            .kind = EventKind::kSaturatedSensor,
                            .severity = Severity::kCaution,
                            .wheel = static_cast<int>(index),
                            .value = wheel.saturated_s},
                           sink);
    // It takes as long to clear as any other fault of a sensor.
    wheel.saturated_s = static_cast<float>(thresholds.dead_sensor_s);
  }
  return true;
}

void StrutHealthMonitor::CheckReading(std::size_t index, const Interval& interval,
                                      const MonitorThresholds& thresholds, RecordSink& sink) {
  Wheel& wheel = wheels_[index];
  const WheelInterval& now = interval.wheels[index];
  // During a fault the pressure is the last good one, so a strut that sank below the sensor's range shows
  // here.
  const bool empty = now.pressure_pa < kTuning.collapsed_share * profile_->StrutOf(index).charge_pressure_pa;
  if (!empty && ((now.flags & flag::kBadReading) == 0 || now.good_share > kTuning.least_good_share)) {
    // A frozen sensor passes for good until it has been watched for a while.
    if ((interval.flags & flag::kWarmingUp) != 0 && wheel.reading.Standing()) return;
    wheel.has_read = true;
    wheel.bad_s = std::max(wheel.bad_s - interval.duration_s, 0.0F);
    if (wheel.bad_s == 0) wheel.reading.Clear(interval.time_ns, sink);
    return;
  }
  wheel.bad_s += interval.duration_s;
  wheel.lean += interval.duration_s / wheel.bad_s * (LeanTowards(index, interval) - wheel.lean);
  if (wheel.bad_s < thresholds.dead_sensor_s) return;

  if (!wheel.reading.Standing()) {
    // A broken wire and a strut without gas both read nothing. If it was so from the start, the only sign is
    // that the second lets the body sag.
    const bool reads_nothing = (now.flags & flag::kBadReading) == flag::kOutOfRange;
    const bool collapsed = empty || (reads_nothing && !wheel.has_read && wheel.lean > kTuning.collapsed_lean);
    wheel.reading.Raise({.time_ns = interval.time_ns,
                         .kind = collapsed ? EventKind::kCollapsedStrut : EventKind::kDeadSensor,
                         .severity = Severity::kWarning,
                         .wheel = static_cast<int>(index),
                         .value = collapsed ? (empty ? now.pressure_pa : kAtmospherePa) : wheel.bad_s},
                        sink);
  }
  wheel.bad_s = static_cast<float>(thresholds.dead_sensor_s);
}

}  // namespace strutd::monitor
