#include "server/fleet/fleet.h"

#include <algorithm>

#include "server/fleet/fleet_state.h"

namespace strutd::server {
namespace {

VehicleStatus OfflineStatus(const Config& config, const std::string& vehicle_id) {
  VehicleStatus status;
  status.info = std::make_shared<const VehicleInfo>(Resolve(config, vehicle_id, {}, nullptr));
  return status;
}

}  // namespace

Fleet::Fleet(std::shared_ptr<const Config> config)
    : state_(std::make_unique<FleetState>(std::move(config))) {}

Fleet::~Fleet() = default;

std::unique_ptr<VehicleFeed> Fleet::OpenFeed(std::string vehicle_id) {
  return std::make_unique<VehicleFeed>(*state_, std::move(vehicle_id));
}

std::unique_ptr<Subscription> Fleet::Subscribe(SubscriptionOptions options, EstimateListener listener) {
  return state_->subscribers.Add(std::move(options), std::move(listener));
}

void Fleet::AddWatcher(WatcherFactory factory) { state_->watcher_factories.push_back(std::move(factory)); }

void Fleet::SetStore(VehicleStore& store) { state_->store = &store; }

void Fleet::ForEachStatus(const std::function<void(const VehicleStatus&)>& visit) const {
  const auto config = CurrentConfig();
  auto vehicles = state_->Vehicles();
  for (const auto& [id, settings] : config->vehicles) vehicles.emplace_back(id, nullptr);
  // A live vehicle sorts ahead of its own entry in the configuration.
  std::ranges::stable_sort(vehicles, {}, &decltype(vehicles)::value_type::first);
  const std::string* previous_id = nullptr;
  for (const auto& [id, slot] : vehicles) {
    if (previous_id && *previous_id == id) continue;
    previous_id = &id;
    visit(slot ? slot->board.Read(*config, Clock::now()) : OfflineStatus(*config, id));
  }
}

std::optional<VehicleStatus> Fleet::Status(std::string_view vehicle_id) const {
  const auto config = CurrentConfig();
  const std::string id(vehicle_id);
  if (const auto slot = state_->Find(id)) return slot->board.Read(*config, Clock::now());
  if (config->vehicles.contains(id)) return OfflineStatus(*config, id);
  return std::nullopt;
}

std::shared_ptr<const Config> Fleet::CurrentConfig() const { return state_->CurrentConfig(); }

void Fleet::Reload(std::shared_ptr<const Config> config) { state_->SetConfig(std::move(config)); }

void Fleet::Sweep() {
  const auto config = CurrentConfig();
  const bool shared = state_->HasSharedStore();
  const Clock::time_point now = Clock::now();
  for (const auto& entry : state_->Vehicles()) {
    VehicleSlot& slot = *entry.second;
    if (!shared && slot.board.IdleS(now) < config->silent_after_s) continue;
    const MutexLock lock(slot.mutex);
    if (slot.vehicle.IsLost()) slot.vehicle.Close();
    if (const double idle_s = slot.board.IdleS(now); idle_s >= config->silent_after_s) {
      slot.vehicle.Idle(*config, idle_s);
    }
  }
}

void Fleet::Close() {
  state_->closed = true;
  for (const auto& entry : state_->Vehicles()) {
    VehicleSlot& slot = *entry.second;
    const MutexLock lock(slot.mutex);
    slot.vehicle.Close();
  }
}

}  // namespace strutd::server
