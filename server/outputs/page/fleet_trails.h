#pragma once

#include <chrono>
#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "core/annotated_mutex.h"
#include "server/fleet/fleet.h"
#include "server/outputs/page/trail.h"

namespace strutd::server {

/// The trails of the whole fleet, so that a truck's plots are already full when its warning draws the eye.
/// They are kept only while a page is open: otherwise the sample path does no work for them. For one thread.
class FleetTrails {
 public:
  explicit FleetTrails(Fleet& fleet) : fleet_(fleet) {}

  /// Says that a page is open.
  void KeepRecording();
  /// Frees what is no longer wanted. Call it about once a second.
  void Sweep();

  [[nodiscard]] TrailUpdate After(const std::string& vehicle_id, std::string_view cursor);
  [[nodiscard]] std::optional<float> PeakLtr(const std::string& vehicle_id) const;

 private:
  using Clock = std::chrono::steady_clock;
  struct Entry {
    Trail trail;
    Clock::time_point last_use;
  };

  void Record(const EstimateRows& rows);

  Fleet& fleet_;
  Clock::time_point last_request_;
  mutable Mutex mutex_;
  std::map<std::string, Entry> entries_ STRUTD_GUARDED_BY(mutex_);
  std::unique_ptr<Subscription> subscription_;
};

}  // namespace strutd::server
