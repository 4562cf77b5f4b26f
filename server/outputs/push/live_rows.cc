#include "server/outputs/push/live_rows.h"

#include <prometheus/counter.h>

#include <array>
#include <cmath>

#include "proto/record_fields.h"
#include "server/fleet/fleet.h"

namespace strutd::server {

std::string LiveRow::ToJson() const {
  using wire::NumberField;
  using wire::TextField;
  constexpr std::array<const char*, 5> kHaulStates = {"unknown", "empty", "loading", "hauling", "tipping"};
  wire::RecordField loads{"load_n", wire::RecordField::Kind::kByWheel, {}, {}};
  for (std::size_t wheel = 0; wheel < estimate.wheel_count; ++wheel) {
    if (std::isfinite(estimate.load_n[wheel]))
      loads.by_wheel.emplace_back(vehicle->profile->WheelName(wheel),
                                  NumberField("", estimate.load_n[wheel], 0).value);
  }
  return wire::ToJson({wire::SecondsField("time_s", estimate.time_ns),
                       TextField("time_utc", wire::UtcText(estimate.time_ns)),
                       TextField("vehicle_id", vehicle->id), NumberField("ltr", estimate.ltr, 3),
                       NumberField("ltr_predicted", estimate.ltr_predicted, 3),
                       NumberField("rollover_level", static_cast<int>(estimate.rollover_level), 0),
                       NumberField("payload_kg", estimate.payload_kg, 0),
                       TextField("haul_state", kHaulStates.at(static_cast<std::size_t>(estimate.haul_state))),
                       NumberField("vehicle_speed_mps", estimate.vehicle_speed_mps, 2),
                       NumberField("latitude_deg", estimate.auxiliary.latitude_deg, 7),
                       NumberField("longitude_deg", estimate.auxiliary.longitude_deg, 7), loads,
                       TextField("flags", wire::FlagNames(estimate.flags))});
}

LiveRows::LiveRows(Fleet& fleet, const OutputSettings& settings, OutputMetrics& metrics,
                   std::function<void()> wake)
    : dropped_(metrics.dropped_live_rows), wake_(std::move(wake)) {
  if (settings.live_rate_hz == 0) return;
  SubscriptionOptions options;
  options.rate_hz = settings.live_rate_hz;
  options.filter = [settings](std::string_view vehicle_id) { return settings.WantsVehicle(vehicle_id); };
  subscription_ = fleet.Subscribe(std::move(options), [this](const EstimateRows& rows) { Add(rows); });
}

void LiveRows::Add(const EstimateRows& rows) {
  if (rows.backlog) return;
  const MutexLock lock(mutex_);
  if (waiting_.empty()) wake_();
  for (const Estimate& estimate : rows.rows) {
    if (waiting_.size() == kMaxWaiting) {
      dropped_.Increment(kMaxWaiting);
      waiting_.clear();
    }
    waiting_.push_back({rows.vehicle, estimate});
  }
}

const LiveRow* LiveRows::Next() {
  if (next_taken_ == taken_.size()) {
    taken_.clear();
    next_taken_ = 0;
    const MutexLock lock(mutex_);
    taken_.swap(waiting_);
  }
  return taken_.empty() ? nullptr : &taken_[next_taken_++];
}

void LiveRows::DropAll() {
  while (Next() != nullptr) dropped_.Increment();
}

}  // namespace strutd::server
