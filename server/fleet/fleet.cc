#include "server/fleet/fleet.h"

#include <algorithm>

#include "server/fleet/fleet_state.h"

namespace strutd::server {
namespace {

class GatewayFeed final : public VehicleFeed {
 public:
  GatewayFeed(FleetState& fleet, std::string vehicle_id) : fleet_(fleet), vehicle_id_(std::move(vehicle_id)) {
    claim_.sender = fleet.NewSender();
    // A gateway cannot prove who it is, so it never displaces a sender that is at work.
    claim_.polite = true;
  }

  ~GatewayFeed() override {
    if (!vehicle_) return;
    const auto lock = vehicle_->Lock();
    vehicle_->Release(claim_.sender);
  }

  bool Push(std::span<const Sample> samples, PipelineSink* results) override {
    if (samples.empty()) return true;
    const auto lock = Hold();
    if (lock) vehicle_->FollowConfig(results);
    const auto fits = [this](const Sample& sample) {
      return sample.pressure_pa.size() == vehicle_->Info()->profile->WheelCount();
    };
    if (!lock || !std::ranges::all_of(samples, fits)) {
      fleet_.counters.Add(Count::kUnownedSamples, samples.size());
      return false;
    }
    vehicle_->Process({.samples = samples, .arrival = Clock::now()}, results);
    fleet_.counters.Add(Count::kGatewaySamples, samples.size());
    return true;
  }

 private:
  /// The vehicle's lock, or none if this feed may not have the vehicle.
  std::unique_lock<std::mutex> Hold() {
    if (const std::uint64_t generation = fleet_.config_generation; generation != config_generation_) {
      config_generation_ = generation;
      configured_ = fleet_.CurrentConfig()->vehicles.contains(vehicle_id_);
    }
    if (!configured_) return {};
    if (vehicle_) {
      if (auto lock = vehicle_->Lock(); vehicle_->IsHeldBy(claim_.sender)) return lock;
    }
    try {
      FleetState::Won won = fleet_.Take(vehicle_id_, "", claim_);
      vehicle_ = won.vehicle;
      return std::move(won.lock);
    } catch (const Refusal& refusal) {
      static LogLimiter limiter;
      limiter.Log(LogLevel::kWarning, "dropped a gateway's samples for vehicle {}: {}", Quoted(vehicle_id_),
                  refusal.what());
      return {};
    }
  }

  FleetState& fleet_;
  std::string vehicle_id_;
  Claim claim_;
  std::uint64_t config_generation_ = 0;
  bool configured_ = false;
  std::shared_ptr<Vehicle> vehicle_;
};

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
  return std::make_unique<GatewayFeed>(*state_, std::move(vehicle_id));
}

std::unique_ptr<Subscription> Fleet::Subscribe(SubscriptionOptions options, EstimateListener listener) {
  return state_->subscribers.Add(std::move(options), std::move(listener));
}

void Fleet::AddRecordListener(RecordListener& listener) { state_->record_listeners.push_back(&listener); }

void Fleet::AddWatcher(WatcherFactory factory) { state_->watcher_factories.push_back(std::move(factory)); }

void Fleet::SetStore(VehicleStore& store) { state_->store = &store; }

void Fleet::ForEachStatus(const std::function<void(const VehicleStatus&)>& visit) const {
  const auto config = CurrentConfig();
  auto vehicles = state_->Vehicles();
  for (const auto& [id, settings] : config->vehicles) vehicles.emplace_back(id, nullptr);
  // A live vehicle sorts ahead of its own entry in the configuration.
  std::ranges::stable_sort(vehicles, {}, &decltype(vehicles)::value_type::first);
  const std::string* previous_id = nullptr;
  for (const auto& [id, vehicle] : vehicles) {
    if (previous_id && *previous_id == id) continue;
    previous_id = &id;
    visit(vehicle ? vehicle->Status(*config, Clock::now()) : OfflineStatus(*config, id));
  }
}

std::optional<VehicleStatus> Fleet::Status(std::string_view vehicle_id) const {
  const auto config = CurrentConfig();
  const std::string id(vehicle_id);
  if (const auto vehicle = state_->Find(id)) return vehicle->Status(*config, Clock::now());
  if (config->vehicles.contains(id)) return OfflineStatus(*config, id);
  return std::nullopt;
}

std::shared_ptr<const Config> Fleet::CurrentConfig() const { return state_->CurrentConfig(); }

void Fleet::Reload(std::shared_ptr<const Config> config) { state_->SetConfig(std::move(config)); }

void Fleet::Sweep() {
  const auto config = CurrentConfig();
  const Clock::time_point now = Clock::now();
  for (const auto& [id, vehicle] : state_->Vehicles()) vehicle->Sweep(*config, now);
}

void Fleet::Close() {
  state_->closed = true;
  for (const auto& [id, vehicle] : state_->Vehicles()) vehicle->Close();
}

}  // namespace strutd::server
