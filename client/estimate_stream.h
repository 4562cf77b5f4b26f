#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <limits>
#include <memory>
#include <string>
#include <string_view>
#include <system_error>

#include "client/connection.h"
#include "client/listener.h"
#include "client/vehicle.h"
#include "core/estimate/sample.h"

namespace strutd::client {

enum class WhenFull {
  /// For a live source: the oldest unsent samples are dropped and counted. After an outage the newest go
  /// ahead
  /// of the backlog.
  kDropOldest,
  kBlock,  ///< For a recording: Push() waits, so a listener must not call it.
};

struct StreamOptions {
  /// A batch holds this much of a vehicle's samples, or what has come in twice as long. It holds at least one
  /// sample and at most 10,000.
  double batch_s = 0.025;

  /// A vehicle's backlog of unsent samples is full at this length, or when all that is kept of it in memory
  /// reaches an equal share of these bytes.
  double max_backlog_s = 600;
  std::size_t max_backlog_bytes = std::size_t{1} << 30;
  WhenFull when_full = WhenFull::kDropOldest;
  /// A batch that has waited this long is marked as backlog: it yields to other vehicles' live batches, and
  /// raises no live alarm.
  double stale_after_s = 5;

  Reconnect reconnect{};

  /// Keeps the backlog on disk, in a folder for each vehicle under this one, where a later process finds and
  /// sends it. A power cut costs the last second. A vehicle's equal share of `max_disk_bytes` then takes the
  /// place of `max_backlog_s`, and memory holds only what the disk fails to take.
  std::filesystem::path backlog_dir{};
  std::size_t max_disk_bytes = std::size_t{1} << 30;
};

struct DiskCounters {
  std::uint64_t failures = 0;  ///< Writes that failed, as on a full disk.
  std::error_code last_failure{};
  std::uint64_t damaged_bytes = 0;  ///< Skipped in reading, such as a record that a power cut tore.
};

/// Counted since the stream was made.
struct StreamCounters {
  std::uint64_t samples = 0;
  std::uint64_t estimates = 0;
  std::uint64_t overflowed_samples = 0;    ///< Dropped from a full backlog.
  std::uint64_t refused_samples = 0;       ///< Lost to a Fault.
  std::uint64_t out_of_order_samples = 0;  ///< Dropped by the daemon: they repeat or precede an earlier one.
  std::uint64_t reconnects = 0;
  std::uint64_t restarts =
      0;  ///< How often a vehicle warmed up anew because a reconnect found no running estimator.
  DiskCounters disk{};
};

/// Sends the samples of one vehicle or thousands to a daemon, and hands their estimates to a listener.
///
/// Each sample gets one estimate, in order, unless a counter above says why not. A cut link changes no
/// estimate. A sample is kept until the daemon has saved it, so a restart or a move to another node changes
/// no record either, though some estimates are then flagged as warming up.
///
/// Any thread may call any method. Once the stream has failed for good, all but Counters() and Cancel()
/// throw the cause, which is an RpcError or what the listener threw.
class EstimateStream {
 public:
  /// Connects in the background once there is a vehicle. Without a routing key in `connection`, the first
  /// vehicle's id is the key. `listener` is called on a thread of the stream, and must outlive it.
  /// Throws InputError.
  EstimateStream(const Connection& connection, Listener& listener, const StreamOptions& options = {});
  /// Cancels. The daemon keeps the vehicles' state for their next sender.
  ~EstimateStream();

  /// Throws InputError if the rate is out of range, the vehicle is still on the stream, or its folder under
  /// `backlog_dir` cannot be used. A vehicle with `restart` cannot have one.
  void AddVehicle(const std::string& vehicle_id, const VehicleSettings& settings);

  /// Copies the sample. False if the vehicle is not on the stream: it was never added, has been ended, or was
  /// removed by a Fault. Throws InputError if the number of pressures is not the vehicle's.
  bool Push(std::string_view vehicle_id, const Sample& sample);

  /// Asks for the estimates that wait for their look-ahead. With them the vehicle leaves stream and daemon.
  void EndRecording(std::string_view vehicle_id);

  /// Ends every recording, and waits for the last estimates. False if they have not all come by the timeout.
  /// A listener must not call it.
  bool Finish(double timeout_s = std::numeric_limits<double>::infinity());

  /// For live trucks whose source has stopped: waits until the daemon has saved all that was pushed, and
  /// leaves their haul cycles open. False if it has not by the timeout. A listener must not call it.
  bool Flush(double timeout_s = std::numeric_limits<double>::infinity());

  /// Gives up what has no estimate yet and is not on disk, and releases the calls that wait.
  void Cancel();

  [[nodiscard]] StreamCounters Counters() const;

 private:
  class Pump;
  std::unique_ptr<Pump> pump_;
};

}  // namespace strutd::client
