#include "server/fleet/fleet_state.h"

namespace strutd::server {

std::shared_ptr<const Config> FleetState::CurrentConfig() const {
  const MutexLock lock(config_mutex_);
  return config_;
}

void FleetState::SetConfig(std::shared_ptr<const Config> config) {
  const MutexLock lock(config_mutex_);
  config_.swap(config);
  ++config_generation;
}

std::shared_ptr<VehicleSlot> FleetState::FindOrCreate(const std::string& vehicle_id,
                                                      const std::string& identity,
                                                      const VehicleRequest& request) {
  const auto config = CurrentConfig();
  Shard& shard = ShardOf(vehicle_id);
  const MutexLock lock(shard.mutex);
  if (const auto found = shard.vehicles.find(vehicle_id); found != shard.vehicles.end()) return found->second;
  VehicleInfo info = Resolve(*config, vehicle_id, request, nullptr);
  // There is always room for a configured vehicle.
  Quota::Place place;
  if (!config->vehicles.contains(vehicle_id)) {
    place = vehicle_quota_.Take(identity, config->limits.vehicles, config->limits.vehicles_per_identity);
  }
  return shard.vehicles
      .emplace(vehicle_id, std::make_shared<VehicleSlot>(*this, std::move(info), std::move(place)))
      .first->second;
}

std::shared_ptr<VehicleSlot> FleetState::Find(const std::string& vehicle_id) const {
  Shard& shard = ShardOf(vehicle_id);
  const MutexLock lock(shard.mutex);
  const auto found = shard.vehicles.find(vehicle_id);
  return found == shard.vehicles.end() ? nullptr : found->second;
}

std::vector<std::pair<std::string, std::shared_ptr<VehicleSlot>>> FleetState::Vehicles() const {
  std::vector<std::pair<std::string, std::shared_ptr<VehicleSlot>>> all;
  for (Shard& shard : shards_) {
    const MutexLock lock(shard.mutex);
    all.insert(all.end(), shard.vehicles.begin(), shard.vehicles.end());
  }
  return all;
}

void FleetState::Erase(const std::string& vehicle_id) {
  Shard& shard = ShardOf(vehicle_id);
  const MutexLock lock(shard.mutex);
  shard.vehicles.erase(vehicle_id);
}

void FleetState::ReportUnusableState(const std::string& vehicle_id, std::string_view cause) {
  counters.Add(Count::kUnusableStates);
  static LogLimiter limiter;
  limiter.Log(LogLevel::kError, "vehicle {} starts without its saved state: {}", Quoted(vehicle_id), cause);
}

}  // namespace strutd::server
