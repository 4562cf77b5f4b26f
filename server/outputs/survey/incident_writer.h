#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "core/annotated_mutex.h"
#include "core/survey/recorder.h"
#include "server/fleet/vehicle_status.h"

namespace strutd::server {

class RecordStore;

/// Queues incidents, and keeps them in the store within a limit on their size. Safe from any thread.
class IncidentWriter {
 public:
  explicit IncidentWriter(RecordStore& store) : store_(store) {}

  /// For the sample path. It replaces an incident with the same id. False if the queue is full, and the
  /// incident is dropped.
  bool Push(const std::string& id, const VehicleInfo& vehicle, const survey::Incident& incident,
            std::int64_t now_ns);

  /// Stores what is queued, removes the oldest incidents beyond `max_bytes`, and returns how many those were.
  /// If it throws sql::Error, nothing is lost.
  std::size_t Flush(std::int64_t max_bytes);

 private:
  struct Row {
    std::string vehicle_id;
    std::int64_t time_ns = 0;
    std::int64_t stored_time_ns = 0;
    std::string summary;
    std::string recording;
  };

  std::size_t RemoveOldest(std::int64_t max_bytes);

  RecordStore& store_;
  Mutex queue_mutex_;
  std::map<std::string, Row> queued_ STRUTD_GUARDED_BY(queue_mutex_);
  std::size_t queued_bytes_ STRUTD_GUARDED_BY(queue_mutex_) = 0;
  Mutex flush_mutex_;
  std::map<std::string, Row> taken_ STRUTD_GUARDED_BY(flush_mutex_);
  /// The limit that the store is known to be within; 0 after a write.
  std::int64_t met_limit_bytes_ STRUTD_GUARDED_BY(flush_mutex_) = 0;
};

}  // namespace strutd::server
