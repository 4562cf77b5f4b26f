#include "proto/survey/incident_messages.h"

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
  for (const std::string& summary : survey::IncidentsBetween(
           database, event.vehicle_id(), time_ns - Recorder::kLongestNs, time_ns + Recorder::kBeforeNs)) {
    const auto incident = ParseStored<v1::Incident>(summary);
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

v1::ListIncidentsResponse ListIncidents(sql::Database& database, const survey::MayRead& may_read) {
  constexpr int kMostListed = 1000;
  v1::ListIncidentsResponse response;
  for (const std::string& summary : survey::LatestIncidents(database, may_read, kMostListed)) {
    *response.add_incidents() = ParseStored<v1::Incident>(summary);
  }
  return response;
}

std::optional<v1::GetIncidentResponse> FindIncident(sql::Database& database, std::string_view id,
                                                    const std::optional<v1::Record>& event) {
  const auto stored = survey::IncidentWithId(database, event ? IncidentRound(database, *event) : id);
  if (!stored) return std::nullopt;
  v1::GetIncidentResponse response;
  *response.mutable_incident() = ParseStored<v1::Incident>(stored->summary);
  const auto recording = ParseStored<v1::StoredRecording>(stored->recording);
  response.set_profile_toml(recording.profile_toml());
  response.set_csv(survey::Tape::Unpack(recording.tape()).ToCsv());
  return response;
}

}  // namespace strutd::wire
