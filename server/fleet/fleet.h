#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "server/fleet/listeners.h"
#include "server/fleet/vehicle_feed.h"
#include "server/fleet/vehicle_status.h"
#include "server/fleet/vehicle_store.h"
#include "server/support/config/config.h"

namespace strutd::server {

struct FleetState;

/// Every vehicle that the daemon knows. Safe from any thread.
class Fleet {
 public:
  explicit Fleet(std::shared_ptr<const Config> config);
  ~Fleet();

  [[nodiscard]] std::unique_ptr<VehicleFeed> OpenFeed(std::string vehicle_id);

  [[nodiscard]] std::unique_ptr<Subscription> Subscribe(SubscriptionOptions options,
                                                        EstimateListener listener);

  /// Call these before any samples flow. What they refer to must stay valid until Close() has returned.
  void AddWatcher(WatcherFactory factory);
  void SetStore(VehicleStore& store);

  /// Visits the configured and live vehicles in order of id. No lock is held during a visit, and none for
  /// longer than it takes to copy one status, so the sample path does not wait for this.
  void ForEachStatus(const std::function<void(const VehicleStatus&)>& visit) const;
  [[nodiscard]] std::optional<VehicleStatus> Status(std::string_view vehicle_id) const;

  [[nodiscard]] std::shared_ptr<const Config> CurrentConfig() const;
  /// Each vehicle follows with its next samples.
  void Reload(std::shared_ptr<const Config> config);

  /// Sees to vehicles that are silent, have expired or have moved to another node. Call it about once a
  /// second.
  void Sweep();
  /// Saves every vehicle, and takes no more samples. Stop the streams first.
  void Close();

  /// For the senders and collectors that are built on the fleet's parts.
  [[nodiscard]] FleetState& State() const { return *state_; }

 private:
  std::unique_ptr<FleetState> state_;
};

}  // namespace strutd::server
