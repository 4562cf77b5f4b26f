#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <unordered_map>
#include <vector>

#include "server/fleet/listeners.h"
#include "server/fleet/subscribers.h"
#include "server/fleet/vehicle.h"
#include "server/fleet/vehicle_store.h"
#include "server/support/config/config.h"
#include "server/support/counters/counters.h"
#include "server/support/limits/quota.h"

namespace strutd::server {

/// What the vehicles and their senders share. In the steady state they read two generation numbers from it
/// and add to their own thread's counters; its locks are for arrivals, departures and reloads.
struct FleetState {
 public:
  /// A vehicle that a claim has just won, still locked.
  struct Won {
    std::shared_ptr<Vehicle> vehicle;
    std::unique_lock<std::mutex> lock;
    bool resumed = false;
  };

  explicit FleetState(std::shared_ptr<const Config> config) { SetConfig(std::move(config)); }

  [[nodiscard]] std::shared_ptr<const Config> CurrentConfig() const;
  void SetConfig(std::shared_ptr<const Config> config);

  [[nodiscard]] std::uint64_t NewSender() { return ++senders_; }

  /// Finds or creates the vehicle, and gives it to the claim. A new one that is not configured counts against
  /// `identity`. Throws Refusal.
  [[nodiscard]] Won Take(const std::string& vehicle_id, const std::string& identity, const Claim& claim);

  [[nodiscard]] std::shared_ptr<Vehicle> Find(const std::string& vehicle_id) const;
  /// With their ids, in no order.
  [[nodiscard]] std::vector<std::pair<std::string, std::shared_ptr<Vehicle>>> Vehicles() const;
  void Erase(const std::string& vehicle_id);

  std::atomic<std::uint64_t> config_generation{0};
  std::atomic<bool> closed{false};
  std::vector<RecordListener*> record_listeners;
  std::vector<WatcherFactory> watcher_factories;
  VehicleStore* store = nullptr;
  SubscriberTable subscribers;
  Counters counters;
  std::atomic<std::size_t> kept_reply_bytes{0};

 private:
  struct Shard {
    std::mutex mutex;  ///< Never held while a vehicle's lock is taken.
    std::unordered_map<std::string, std::shared_ptr<Vehicle>> vehicles;
  };

  [[nodiscard]] Shard& ShardOf(const std::string& vehicle_id) const {
    return shards_[std::hash<std::string>()(vehicle_id) % shards_.size()];
  }
  [[nodiscard]] std::shared_ptr<Vehicle> FindOrCreate(const std::string& vehicle_id,
                                                      const std::string& identity,
                                                      const VehicleRequest& request);

  mutable std::mutex config_mutex_;
  std::shared_ptr<const Config> config_;
  std::atomic<std::uint64_t> senders_{0};
  Quota vehicle_quota_{Reason::kVehicles};
  mutable std::array<Shard, 61> shards_;
};

}  // namespace strutd::server
