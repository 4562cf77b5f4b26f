#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "core/annotated_mutex.h"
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
  explicit FleetState(std::shared_ptr<const Config> config) { SetConfig(std::move(config)); }

  [[nodiscard]] std::shared_ptr<const Config> CurrentConfig() const;
  void SetConfig(std::shared_ptr<const Config> config);

  /// Numbers senders and loads in the order in which they began.
  [[nodiscard]] std::uint64_t NextSerial() { return ++serial_; }

  /// A new vehicle that is not configured counts against `identity`. Throws Refusal.
  [[nodiscard]] std::shared_ptr<VehicleSlot> FindOrCreate(const std::string& vehicle_id,
                                                          const std::string& identity,
                                                          const VehicleRequest& request);
  [[nodiscard]] std::shared_ptr<VehicleSlot> Find(const std::string& vehicle_id) const;
  /// With their ids, in no order.
  [[nodiscard]] std::vector<std::pair<std::string, std::shared_ptr<VehicleSlot>>> Vehicles() const;
  void Erase(const std::string& vehicle_id);

  [[nodiscard]] bool HasSharedStore() const { return store != nullptr && store->IsShared(); }
  void ReportUnusableState(const std::string& vehicle_id, std::string_view cause);

  std::atomic<std::uint64_t> config_generation{0};
  std::atomic<bool> closed{false};
  std::vector<WatcherFactory> watcher_factories;
  VehicleStore* store = nullptr;
  SubscriberTable subscribers;
  Counters counters;
  std::atomic<std::size_t> kept_reply_bytes{0};

 private:
  struct Shard {
    Mutex mutex;  ///< Never held while a vehicle's lock is taken.
    std::unordered_map<std::string, std::shared_ptr<VehicleSlot>> vehicles STRUTD_GUARDED_BY(mutex);
  };

  [[nodiscard]] Shard& ShardOf(const std::string& vehicle_id) const {
    return shards_[std::hash<std::string>()(vehicle_id) % shards_.size()];
  }

  mutable Mutex config_mutex_;
  std::shared_ptr<const Config> config_ STRUTD_GUARDED_BY(config_mutex_);
  std::atomic<std::uint64_t> serial_{0};
  Quota vehicle_quota_{Reason::kVehicles};
  mutable std::array<Shard, 61> shards_;
};

}  // namespace strutd::server
