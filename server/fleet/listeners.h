#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "core/estimate/estimate.h"
#include "core/monitor/records.h"
#include "server/fleet/vehicle_status.h"

// How results leave the fleet. Listeners run on the sample path, on the thread that is sending the vehicle
// and under that vehicle's lock: they copy what they need to a bounded queue, and neither wait nor call the
// fleet.
namespace strutd::server {

/// Consecutive rows of one vehicle, valid during the call.
struct EstimateRows {
  const std::shared_ptr<const VehicleInfo>& vehicle;
  std::span<const Estimate> rows;  ///< Empty only at the end of a recording.
  double period_s = 0;             ///< Nominal, after thinning.
  bool backlog = false;
  bool end_of_recording = false;
  bool ahead = false;  ///< The same samples will come again as a backlog.
};

struct SubscriptionOptions {
  std::string vehicle_id;  ///< Empty for all. The vehicle need not be live yet.
  double rate_hz = 0;      ///< 0 for every row; else thinned as core/pipeline/thinning.h says.
  /// Narrows "all", if set. Asked when a vehicle first has rows, from any thread, so it must own what it
  /// uses.
  std::function<bool(std::string_view vehicle_id)> filter;
};

/// Calls to one listener never overlap.
using EstimateListener = std::function<void(const EstimateRows&)>;

/// Once its destructor has returned, the listener is not called again.
class Subscription {
 public:
  virtual ~Subscription() = default;
};

/// How a sample reached the daemon. kLive and kBacklog together are the vehicle's history, in order, and hold
/// each sample once.
enum class Lane {
  kLive,
  kBacklog,  ///< It waited out an outage.
  kAhead,    ///< It is the present, sent while a backlog catches up, and will come again as kBacklog.
};

/// Follows one vehicle from its first sample until it expires, its recording ends, its settings change or the
/// daemon stops; then it is destroyed. Calls never overlap, but may come from any thread. It does not see
/// samples that are sent again.
class VehicleWatcher {
 public:
  virtual ~VehicleWatcher() = default;

  // These two come at the full rate, so they must be quick. A sample comes after the estimate that it
  // released.
  virtual void OnSample(const Sample& /*sample*/, double /*period_s*/, Lane /*lane*/) {}
  virtual void OnEstimate(const Estimate& estimate, Lane lane) = 0;
  /// Before the estimate that caused it, and as it is stored. An alarm that was raised in kAhead comes again
  /// in the history, unchanged, though it is stored once.
  virtual void OnEvent(const Event& /*event*/, Lane /*lane*/) {}
  virtual void OnCycle(const HaulCycle& /*cycle*/) {}
  /// No samples have come for fleet.silent_after_s. More may follow.
  virtual void OnSilent() {}
  /// The last call.
  virtual void OnEnd() {}
  /// The state that each sample touches, so that it can be fetched beforehand.
  [[nodiscard]] virtual std::span<const std::byte> BusyBytes() const { return {}; }
};

/// Called from several threads at once. It may return null.
using WatcherFactory =
    std::function<std::unique_ptr<VehicleWatcher>(const std::shared_ptr<const VehicleInfo>&)>;

}  // namespace strutd::server
