#include "core/monitor/interval.h"

namespace strutd::monitor {

void Interval::AddBadReadings(const Estimate& estimate) {
  for (std::size_t index = 0; index < wheels.size(); ++index) {
    WheelInterval& wheel = wheels[index];
    if ((estimate.wheel_flags[index] & flag::kBadReading) != 0) --wheel.good_share;
    if ((estimate.wheel_flags[index] & flag::kOutOfRange) != 0)
      wheel.out_of_range_pa = std::max(wheel.out_of_range_pa, estimate.pressure_pa[index]);
  }
}

void Interval::Add(const Interval& part) {
  for (std::size_t index = 0; index < wheels.size(); ++index) {
    WheelInterval& wheel = wheels[index];
    const WheelInterval& added = part.wheels[index];
    wheel.load_n += added.load_n;
    wheel.load_variance_n2 += added.load_n * added.load_n + added.load_variance_n2;
    wheel.peak_load_n = std::max(wheel.peak_load_n, added.peak_load_n);
    wheel.pressure_pa += added.pressure_pa;
    wheel.flags |= added.flags;
    wheel.good_share += added.good_share - 1;
    wheel.out_of_range_pa = std::max(wheel.out_of_range_pa, added.out_of_range_pa);
  }
  vehicle_ltr += part.vehicle_ltr;
  flags |= part.flags;
  peak_ltr = std::max(peak_ltr, part.peak_ltr);
  ++count;
}

void Interval::Close(const Estimate& last, float step_s) {
  const float share = 1 / static_cast<float>(count);
  load_sd_n = last.load_sd_n[0];
  for (std::size_t index = 0; index < wheels.size(); ++index) {
    WheelInterval& wheel = wheels[index];
    wheel.load_n *= share;
    wheel.load_variance_n2 = std::max(wheel.load_variance_n2 * share - wheel.load_n * wheel.load_n, 0.0F);
    wheel.pressure_pa *= share;
    wheel.good_share = 1 + wheel.good_share * share;
    load_sd_n = std::max(load_sd_n, last.load_sd_n[index]);
  }
  vehicle_ltr *= share;
  vehicle_ltr_sd = HasVehicleState(last) ? last.vehicle.ltr_sd : kMissing;
  duration_s = step_s * static_cast<float>(count);
  time_ns = last.time_ns;
  speed_mps = std::abs(last.vehicle_speed_mps);
  lateral_mps2 = last.lateral_mps2;
  temperature_c = last.temperature_c;
}

void Interval::Clear() {
  std::ranges::fill(wheels, WheelInterval{});
  count = 0;
  flags = 0;
  peak_ltr = vehicle_ltr = 0;
}

float Interval::TotalLoadN() const {
  float total_n = 0;
  for (const WheelInterval& wheel : wheels) total_n += wheel.load_n;
  return total_n;
}

float Interval::Ltr() const {
  if (!std::isnan(vehicle_ltr_sd)) return vehicle_ltr;
  float difference_n = 0;
  for (std::size_t left = 0; left + 1 < wheels.size(); left += 2)
    difference_n += wheels[left + 1].load_n - wheels[left].load_n;
  return difference_n / std::max(TotalLoadN(), 1.0F);
}

}  // namespace strutd::monitor
