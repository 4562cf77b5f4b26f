#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "core/estimate/sample.h"
#include "core/pipeline/pipeline.h"
#include "server/fleet/listeners.h"
#include "server/fleet/vehicle_status.h"
#include "server/fleet/vehicle_store.h"
#include "server/support/config/config.h"

namespace strutd::server {

struct FleetState;

/// A gateway's way into one configured vehicle, for one thread at a time. It stays valid across reloads and
/// the vehicle's expiry.
class VehicleFeed {
 public:
  virtual ~VehicleFeed() = default;

  /// Runs the vehicle's pipeline on the calling thread; subscribers, records and metrics follow. `results`,
  /// if given, gets each estimate at full rate during the call. Pass all of a datagram's samples at once.
  /// Returns false, and counts the samples as dropped, while another sender holds the vehicle and is not
  /// silent, or if the vehicle is no longer configured with this many wheels.
  virtual bool Push(std::span<const Sample> samples, PipelineSink* results) = 0;
};

/// Every vehicle that the daemon knows. Safe from any thread.
class Fleet {
 public:
  explicit Fleet(std::shared_ptr<const Config> config);
  ~Fleet();

  /// The feed takes the vehicle with its first samples, and must not outlive the fleet.
  [[nodiscard]] std::unique_ptr<VehicleFeed> OpenFeed(std::string vehicle_id);

  [[nodiscard]] std::unique_ptr<Subscription> Subscribe(SubscriptionOptions options,
                                                        EstimateListener listener);

  /// Call it before any samples flow. The listener must stay valid until they have stopped.
  void AddRecordListener(RecordListener& listener);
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

  /// Expires idle vehicles, and hands subscribers the last rows of silent ones. Call it about once a second.
  void Sweep();
  /// Ends every recording, so that the monitors' last records reach their listeners, and takes no more
  /// samples.
  void Close();

  /// For the senders and collectors that are built on the fleet's parts.
  [[nodiscard]] FleetState& State() const { return *state_; }

 private:
  std::unique_ptr<FleetState> state_;
};

}  // namespace strutd::server
