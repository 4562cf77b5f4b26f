#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/pipeline/pipeline.h"
#include "server/fleet/sample_run.h"

namespace strutd::server {

class Completion;
struct FleetState;
class Vehicle;
class VehicleDoor;

/// A gateway's sender for one configured vehicle, for one thread at a time. It takes the vehicle with its
/// first samples, stays valid across reloads and the vehicle's expiry, and must not outlive the fleet.
class VehicleFeed {
 public:
  VehicleFeed(FleetState& fleet, std::string vehicle_id);
  ~VehicleFeed();

  /// Runs the vehicle's pipeline on the calling thread; subscribers, records and metrics follow. `results`,
  /// if given, gets each estimate at full rate during the call. Pass all of a datagram's samples at once.
  /// Returns false, and counts the samples as dropped, while another sender holds the vehicle and is not
  /// silent, or if the vehicle is no longer configured with this many wheels. The state of `next` is fetched
  /// meanwhile.
  bool Push(std::span<const Sample> samples, Clock::time_point arrival, PipelineSink* results,
            const VehicleFeed* next = nullptr);

  /// Samples wait for the vehicle to be loaded, so call Push() again soon, with more or with none.
  [[nodiscard]] bool IsWaiting() const { return loading_ != nullptr; }

 private:
  [[nodiscard]] bool IsConfigured();
  bool Keep(std::span<const Sample> samples);
  bool Run(Vehicle& vehicle, std::span<const Sample> samples, Clock::time_point arrival,
           PipelineSink* results);

  FleetState& fleet_;
  std::string vehicle_id_;
  Claim claim_;
  std::unique_ptr<VehicleDoor> door_;
  std::uint64_t config_generation_ = 0;
  bool configured_ = false;
  std::shared_ptr<Completion> loading_;
  std::vector<Sample> kept_;  ///< They are pointed at their pressures when they run.
  std::vector<WheelValues> kept_pressures_pa_;
};

}  // namespace strutd::server
