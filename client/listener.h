#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "client/connection.h"
#include "client/vehicle.h"
#include "core/estimate/estimate.h"

namespace strutd::client {

/// Consecutive estimates of one vehicle, valid during the call that passes them.
struct Rows {
  const VehicleDescription& vehicle;
  std::span<const Estimate> estimates;
  bool backlog = false;           ///< They waited out an outage, and do not describe the present.
  bool end_of_recording = false;  ///< They are the last, and there may be none.
  bool ahead = false;             ///< See Listener::OnEstimatesAhead().
};

/// The values are those of strutd.v1.FaultCode. A newer daemon may send others.
enum class FaultCode {
  kInvalidBatch = 1,
  kUnknownProfile = 2,
  kPermissionDenied = 3,
  kLimitExceeded = 4,
  kSuperseded = 5,
  kAlreadyProcessed = 6,
};

/// The daemon refused a batch or a vehicle. The stream's other vehicles carry on.
struct Fault {
  std::string vehicle_id;
  FaultCode code = FaultCode::kInvalidBatch;
  std::string message;
  std::uint64_t lost_samples = 0;  ///< These get no estimate.
  bool vehicle_removed = false;    ///< It is off the stream until it is added again.
};

/// Receives what a daemon sends, one call at a time. A slow listener holds its stream back. What it throws
/// ends the stream, and reaches the stream's user.
class Listener {
 public:
  virtual ~Listener() = default;

  virtual void OnEstimates(const Rows& rows) = 0;

  /// Comes before a vehicle's first estimates, and again after a reconnect or a change of its settings.
  virtual void OnVehicle(const VehicleDescription& /*vehicle*/) {}
  /// Only on an EstimateStream.
  virtual void OnFault(const Fault& /*fault*/) {}
  /// Only on a Subscription: the daemon dropped rows because we fell behind.
  virtual void OnRowsDropped(std::uint64_t /*count*/) {}

  /// The daemon has answered, for the first time or after an outage.
  virtual void OnConnected() {}
  /// An outage has begun, and the library keeps trying.
  virtual void OnDisconnected(const RpcError& /*cause*/) {}

  /// The present, from a second estimator, while a vehicle catches up after an outage. It is for alarms: the
  /// same samples reach OnEstimates() later, in their turn.
  virtual void OnEstimatesAhead(const Rows& /*rows*/) {}
};

}  // namespace strutd::client
