#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "core/annotated_mutex.h"
#include "core/survey/road_map.h"
#include "server/fleet/vehicle_status.h"

namespace strutd::server {

class RecordStore;
struct Config;

/// Queues the fleet's passes, and adds them to the store's map. Safe from any thread.
class RoadWriter {
 public:
  explicit RoadWriter(RecordStore& store) : store_(store) {}

  /// For the sample path. False if the queue is full, and the pass is dropped.
  bool Push(const std::shared_ptr<const VehicleInfo>& vehicle, const survey::Pass& pass);

  /// Stores what is queued, and forgets cells that are `max_age_ns` older than the latest of their tile. If
  /// it throws sql::Error, nothing is lost or counted twice.
  void Flush(const Config& config, std::int64_t now_ns, std::int64_t max_age_ns);

 private:
  struct QueuedPass {
    std::shared_ptr<const VehicleInfo> vehicle;
    survey::Pass pass;
  };
  struct alignas(64) Shard {
    Mutex mutex;
    std::vector<QueuedPass> passes STRUTD_GUARDED_BY(mutex);
  };

  void LoadTilesNear(const std::vector<QueuedPass>& passes) STRUTD_REQUIRES(mutex_);
  void StoreTiles(std::int64_t now_ns, std::int64_t max_age_ns) STRUTD_REQUIRES(mutex_);
  const survey::Stability& StabilityOf(const VehicleInfo& vehicle, const Config& config)
      STRUTD_REQUIRES(mutex_);

  RecordStore& store_;
  std::array<Shard, 16> shards_;  ///< By vehicle.

  Mutex mutex_;
  std::vector<QueuedPass> taken_ STRUTD_GUARDED_BY(mutex_);  ///< Waiting for their tiles.
  survey::RoadMap map_ STRUTD_GUARDED_BY(mutex_);            ///< The tiles that are being changed.
  std::map<survey::TileKey, std::string> loaded_
      STRUTD_GUARDED_BY(mutex_);  ///< Those, as the store had them.
  /// By profile and caution level.
  std::map<std::pair<std::shared_ptr<const Profile>, double>, survey::Stability> stabilities_
      STRUTD_GUARDED_BY(mutex_);
};

}  // namespace strutd::server
