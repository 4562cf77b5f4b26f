#pragma once

#include <cstddef>
#include <memory>

#include "core/annotated_mutex.h"
#include "server/fleet/sample_run.h"
#include "server/fleet/vehicle_status.h"
#include "server/support/config/config.h"

namespace strutd::server {

/// What others may know of a vehicle. It has a lock of its own, so that readers never wait for a batch.
class StatusBoard {
 public:
  [[nodiscard]] VehicleStatus Read(const Config& config, Clock::time_point now) const;
  [[nodiscard]] double IdleS(Clock::time_point now) const;

  /// Also forgets the latest estimate.
  void SetInfo(std::shared_ptr<const VehicleInfo> info);
  void SetLatest(const Estimate& estimate, bool backlog);
  void CountWarning();
  void Hear(Clock::time_point arrival, std::size_t new_samples, double sample_rate_hz);
  void EndRecording();

 private:
  mutable Mutex mutex_;
  Clock::time_point last_heard_ STRUTD_GUARDED_BY(mutex_) = Clock::now();
  bool ended_ STRUTD_GUARDED_BY(mutex_) = false;
  VehicleStatus status_ STRUTD_GUARDED_BY(mutex_);
};

}  // namespace strutd::server
