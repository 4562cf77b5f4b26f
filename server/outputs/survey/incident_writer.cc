#include "server/outputs/survey/incident_writer.h"

#include <utility>
#include <vector>

#include "proto/record_conversion.h"
#include "server/store/record_store.h"
#include "strutd/v1/survey.pb.h"

namespace strutd::server {
namespace {

// About a thousand incidents.
constexpr std::size_t kMaxQueuedBytes = std::size_t{64} << 20;
constexpr std::size_t kIncidentsPerTurn = 16;

}  // namespace

bool IncidentWriter::Push(const std::string& id, const VehicleInfo& vehicle, const survey::Incident& incident,
                          std::int64_t now_ns) {
  v1::Record gravest;
  wire::ToRecord(incident.gravest, *vehicle.profile, gravest);
  v1::Incident summary;
  summary.set_id(id);
  summary.set_vehicle_id(vehicle.id);
  summary.set_profile(vehicle.profile->name);
  *summary.mutable_event() = gravest.event();
  summary.set_time_ns(incident.trigger.time_ns);
  summary.set_start_time_ns(incident.tape.fast.times_ns.front());
  summary.set_end_time_ns(incident.tape.fast.times_ns.back());
  summary.set_stored_time_ns(now_ns);
  summary.set_recording(incident.open);
  v1::StoredRecording recording;
  recording.set_profile_toml(vehicle.profile->source);
  recording.set_tape(incident.tape.Pack());
  Row row{vehicle.id, summary.time_ns(), now_ns, summary.SerializeAsString(), recording.SerializeAsString()};

  const MutexLock lock(queue_mutex_);
  const auto earlier = queued_.find(id);
  const std::size_t bytes = queued_bytes_ + row.recording.size() -
                            (earlier == queued_.end() ? 0 : earlier->second.recording.size());
  if (bytes > kMaxQueuedBytes) return false;
  queued_bytes_ = bytes;
  queued_[id] = std::move(row);
  return true;
}

std::size_t IncidentWriter::Flush(std::int64_t max_bytes) {
  const MutexLock lock(flush_mutex_);
  if (taken_.empty()) {
    const MutexLock queue_lock(queue_mutex_);
    taken_ = std::exchange(queued_, {});
    queued_bytes_ = 0;
  }
  while (!taken_.empty()) {
    const auto first = taken_.begin();
    const auto end = std::next(first, std::min(taken_.size(), kIncidentsPerTurn));
    met_limit_bytes_ = 0;
    store_.Transact(sql::Mode::kWrite, [&](sql::Database& database) {
      for (auto entry = first; entry != end; ++entry) {
        const auto& [id, row] = *entry;
        database.Execute("DELETE FROM incidents WHERE id = ?1", id);
        database.Execute("INSERT INTO incidents VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)", id, row.vehicle_id,
                         row.time_ns, row.stored_time_ns, row.summary.size() + row.recording.size(),
                         sql::Blob{row.summary}, sql::Blob{row.recording});
      }
    });
    taken_.erase(first, end);
  }
  if (met_limit_bytes_ == max_bytes) return 0;
  const std::size_t removed = RemoveOldest(max_bytes);
  met_limit_bytes_ = max_bytes;
  return removed;
}

std::size_t IncidentWriter::RemoveOldest(std::int64_t max_bytes) {
  std::vector<std::string> ids;
  store_.Transact(sql::Mode::kRead, [&](sql::Database& database) {
    ids.clear();
    std::int64_t bytes = 0;
    for (sql::Rows rows = database.Query("SELECT id, size FROM incidents ORDER BY stored_time_ns DESC");
         rows.Next();) {
      bytes += rows.Integer(1);
      if (bytes > max_bytes) ids.emplace_back(rows.Bytes(0));
    }
  });
  for (std::size_t first = 0; first < ids.size(); first += kIncidentsPerTurn) {
    store_.Transact(sql::Mode::kWrite, [&](sql::Database& database) {
      for (std::size_t i = first; i < std::min(first + kIncidentsPerTurn, ids.size()); ++i) {
        database.Execute("DELETE FROM incidents WHERE id = ?1", ids[i]);
      }
    });
  }
  return ids.size();
}

}  // namespace strutd::server
