#include "proto/survey/incident_table.h"

#include <algorithm>
#include <cstdlib>
#include <limits>

#include "core/survey/recorder.h"

namespace strutd::wire {
namespace {

template <typename Message>
Message ParseStored(std::string_view bytes) {
  Message message;
  if (!message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())))
    throw sql::Error("an incident is damaged");
  return message;
}

/// A log that is replayed twice has its times twice, so the time of storing tells the two apart.
std::string IncidentRound(sql::Database& database, const v1::Record& event) {
  using survey::Recorder;
  constexpr std::int64_t kLatestNs = std::numeric_limits<std::int64_t>::max() - Recorder::kLongestNs;
  const std::int64_t time_ns = std::clamp(event.time_ns(), -kLatestNs, kLatestNs);
  std::string id;
  std::pair<bool, std::int64_t> best;
  sql::Rows rows = database.Query(
      "SELECT summary FROM incidents WHERE vehicle_id = ?1 AND time_ns BETWEEN ?2 AND ?3",
      std::string_view(event.vehicle_id()), time_ns - Recorder::kLongestNs, time_ns + Recorder::kBeforeNs);
  while (rows.Next()) {
    const auto incident = ParseStored<v1::Incident>(rows.Bytes(0));
    if (time_ns > std::max(incident.end_time_ns(), incident.time_ns())) continue;
    // An incident that the event began or prolonged comes before one that it only leads up to.
    const std::pair distance(time_ns < incident.time_ns(),
                             std::abs(incident.stored_time_ns() - event.stored_time_ns()));
    if (!id.empty() && distance >= best) continue;
    id = incident.id();
    best = distance;
  }
  return id;
}

}  // namespace

v1::ListIncidentsResponse ListIncidents(sql::Database& database, const MayRead& may_read) {
  constexpr int kMostListed = 1000;
  v1::ListIncidentsResponse response;
  sql::Rows rows =
      database.Query("SELECT vehicle_id, summary FROM incidents ORDER BY stored_time_ns DESC, time_ns DESC");
  while (response.incidents_size() < kMostListed && rows.Next()) {
    if (may_read(rows.Bytes(0))) *response.add_incidents() = ParseStored<v1::Incident>(rows.Bytes(1));
  }
  return response;
}

std::optional<v1::GetIncidentResponse> FindIncident(sql::Database& database, std::string_view id,
                                                    const std::optional<v1::Record>& event) {
  const std::string own_id = event ? IncidentRound(database, *event) : std::string(id);
  sql::Rows row =
      database.Query("SELECT summary, recording FROM incidents WHERE id = ?1", std::string_view(own_id));
  if (!row.Next()) return std::nullopt;
  v1::GetIncidentResponse response;
  *response.mutable_incident() = ParseStored<v1::Incident>(row.Bytes(0));
  const auto recording = ParseStored<v1::StoredRecording>(row.Bytes(1));
  response.set_profile_toml(recording.profile_toml());
  response.set_csv(survey::Tape::Unpack(recording.tape()).ToCsv());
  return response;
}

}  // namespace strutd::wire
