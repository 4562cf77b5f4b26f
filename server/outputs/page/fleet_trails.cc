#include "server/outputs/page/fleet_trails.h"

namespace strutd::server {
namespace {

// A browser lets a hidden tab ask only once a minute.
constexpr auto kTrailLifetime = std::chrono::seconds(90);
// Beyond this many, a vehicle gets a trail only once it is looked at.
constexpr std::size_t kMaxUnaskedTrails = 2000;

}  // namespace

void FleetTrails::KeepRecording() {
  last_request_ = Clock::now();
  if (subscription_) return;
  SubscriptionOptions options;
  options.rate_hz = Trail::kRateHz;
  subscription_ = fleet_.Subscribe(options, [this](const EstimateRows& rows) { Record(rows); });
}

void FleetTrails::Sweep() {
  const Clock::time_point expiry = Clock::now() - kTrailLifetime;
  if (last_request_ < expiry) subscription_.reset();
  const MutexLock lock(mutex_);
  std::erase_if(entries_, [&](const auto& item) { return !subscription_ || item.second.last_use < expiry; });
}

TrailUpdate FleetTrails::After(const std::string& vehicle_id, std::string_view cursor) {
  MutexLock lock(mutex_);
  Entry& entry = entries_[vehicle_id];
  entry.last_use = Clock::now();
  // The sample path waits for this lock, so the rows are built from a copy.
  const Trail trail = entry.trail;
  lock.Unlock();
  return trail.After(cursor);
}

std::optional<float> FleetTrails::PeakLtr(const std::string& vehicle_id) const {
  const MutexLock lock(mutex_);
  const auto found = entries_.find(vehicle_id);
  return found == entries_.end() ? std::nullopt : std::optional(found->second.trail.PeakLtr());
}

void FleetTrails::Record(const EstimateRows& rows) {
  const MutexLock lock(mutex_);
  if (entries_.size() >= kMaxUnaskedTrails && !entries_.contains(rows.vehicle->id)) return;
  Entry& entry = entries_[rows.vehicle->id];
  entry.last_use = Clock::now();
  for (const Estimate& estimate : rows.rows) entry.trail.Add(estimate);
}

}  // namespace strutd::server
