#include "server/outputs/survey/road_writer.h"

#include <algorithm>
#include <set>

#include "proto/survey/road_messages.h"
#include "server/fleet/vehicle_request.h"
#include "server/store/record_store.h"

namespace strutd::server {
namespace {

// 20,000 trucks fill the shards by about half between two writes.
constexpr std::size_t kMaxPassesInShard = 16'384;
// Warnings wait behind a write.
constexpr std::size_t kTilesPerTurn = 32;

std::string StoredTile(sql::Database& database, survey::TileKey key) {
  sql::Rows row = database.Query("SELECT cells FROM road_tiles WHERE tile = ?1", key);
  return row.Next() ? std::string(row.Bytes(0)) : "";
}

/// Age counts from the tile's latest pass and not from now, so that an old log can be replayed.
void ForgetOldCells(survey::RoadMap::Tile& tile, std::int64_t max_age_ns) {
  if (tile.empty()) return;
  const auto last_seen_ns = [](const survey::Cell& cell) { return cell.trucks.front().time_ns; };
  const std::int64_t latest_ns = last_seen_ns(*std::ranges::max_element(tile, {}, last_seen_ns));
  std::erase_if(tile, [&](const survey::Cell& cell) { return last_seen_ns(cell) < latest_ns - max_age_ns; });
}

/// With what another node has stored since the tile was loaded.
std::string MergedTile(survey::TileKey key, const survey::RoadMap::Tile& ours, std::string_view theirs) {
  survey::RoadMap map;
  map.Tiles()[key] = ours;
  for (const survey::Cell& cell : wire::UnpackTile(theirs)) map.Merge(cell);
  return wire::PackTile(map.Tiles()[key]);
}

}  // namespace

bool RoadWriter::Push(const std::shared_ptr<const VehicleInfo>& vehicle, const survey::Pass& pass) {
  Shard& shard = shards_[std::hash<std::string>()(vehicle->id) % shards_.size()];
  const MutexLock lock(shard.mutex);
  if (shard.passes.size() == kMaxPassesInShard) return false;
  shard.passes.push_back({vehicle, pass});
  return true;
}

void RoadWriter::Flush(const Config& config, std::int64_t now_ns, std::int64_t max_age_ns) {
  const MutexLock lock(mutex_);
  // While the store fails, passes must stay in the shards, which are bounded.
  if (taken_.empty()) StoreTiles(now_ns, max_age_ns);
  for (Shard& shard : shards_) {
    if (taken_.empty()) {
      const MutexLock shard_lock(shard.mutex);
      // Both keep their room, so that the sample path need not allocate.
      taken_.swap(shard.passes);
    }
    LoadTilesNear(taken_);
    for (const auto& [vehicle, pass] : taken_) map_.Add(pass, vehicle->id, StabilityOf(*vehicle, config));
    taken_.clear();
  }
  StoreTiles(now_ns, max_age_ns);
  std::erase_if(stabilities_, [](const auto& entry) { return entry.first.first.use_count() == 1; });
}

void RoadWriter::LoadTilesNear(const std::vector<QueuedPass>& passes) {
  std::set<survey::TileKey> wanted;
  for (const QueuedPass& queued : passes) {
    survey::ForEachTileNear(queued.pass.middle, survey::RoadMap::kReachM, [&](survey::TileKey key) {
      mutex_.AssumeHeld();
      if (!loaded_.contains(key)) wanted.insert(key);
    });
  }
  for (const survey::TileKey key : wanted) {
    std::string bytes;
    store_.Transact(sql::Mode::kRead, [&](sql::Database& database) { bytes = StoredTile(database, key); });
    map_.Tiles()[key] = wire::UnpackTile(bytes);
    loaded_[key] = std::move(bytes);
  }
}

void RoadWriter::StoreTiles(std::int64_t now_ns, std::int64_t max_age_ns) {
  struct Change {
    survey::TileKey key;
    const survey::RoadMap::Tile& tile;
    const std::string& loaded;
    std::string packed;
  };
  while (!loaded_.empty()) {
    std::vector<Change> changes;
    auto end = loaded_.begin();
    for (; end != loaded_.end() && changes.size() < kTilesPerTurn; ++end) {
      survey::RoadMap::Tile& tile = map_.Tiles()[end->first];
      ForgetOldCells(tile, max_age_ns);
      std::string packed = wire::PackTile(tile);
      if (packed != end->second) changes.push_back({end->first, tile, end->second, std::move(packed)});
    }
    const auto write = [&](sql::Database& database) {
      for (const Change& change : changes) {
        const std::string stored = StoredTile(database, change.key);
        const std::string packed =
            stored == change.loaded ? change.packed : MergedTile(change.key, change.tile, stored);
        database.Execute(
            "INSERT INTO road_tiles VALUES (?1, ?2, ?3) ON CONFLICT (tile)"
            " DO UPDATE SET stored_time_ns = excluded.stored_time_ns, cells = excluded.cells",
            change.key, now_ns, sql::Blob{packed});
      }
    };
    if (!changes.empty()) store_.Transact(sql::Mode::kWrite, write);
    for (auto done = loaded_.begin(); done != end; done = loaded_.erase(done))
      map_.Tiles().erase(done->first);
  }
}

const survey::Stability& RoadWriter::StabilityOf(const VehicleInfo& vehicle, const Config& config) {
  const double caution_ltr = ConfigOf(config, vehicle.id).thresholds.caution_ltr;
  const auto [entry, is_new] = stabilities_.try_emplace({vehicle.profile, caution_ltr});
  if (is_new) entry->second = survey::StabilityOf(*vehicle.profile, caution_ltr);
  return entry->second;
}

}  // namespace strutd::server
