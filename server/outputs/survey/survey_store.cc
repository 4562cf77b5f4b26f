#include "server/outputs/survey/survey_store.h"

#include <prometheus/counter.h>
#include <prometheus/registry.h>

#include <algorithm>
#include <chrono>
#include <limits>

#include "core/input_error.h"
#include "proto/survey/incident_messages.h"
#include "proto/survey/report_messages.h"
#include "proto/survey/road_messages.h"
#include "server/fleet/fleet.h"
#include "server/store/record_store.h"
#include "server/support/process/threads.h"

namespace strutd::server {
namespace {

// Incidents are written each turn. Tiles are rewritten whole, so the map waits for more to gather.
constexpr std::chrono::milliseconds kSurveyTurn(250);
constexpr int kTurnsPerRoadWrite = 20;
constexpr int kTurnsPerRoadExpiry = 4 * 3600;
constexpr std::int64_t kMaxIncidentBytesInMemory = std::int64_t{32} << 20;

/// One that a killed daemon left open is as complete as it will get.
void CloseIfAbandoned(v1::Incident& incident) {
  if (NowSinceEpochNs() - incident.stored_time_ns() > 2 * survey::Recorder::kAfterNs)
    incident.set_recording(false);
}

const Profile* ProfileOfCycle(const Config& config, const v1::Record& record) {
  const auto vehicle = config.vehicles.find(record.vehicle_id());
  if (vehicle != config.vehicles.end() && vehicle->second.profile->name == record.profile()) {
    return vehicle->second.profile.get();
  }
  const auto named = config.profiles.find(record.profile());
  return named == config.profiles.end() ? nullptr : named->second.get();
}

}  // namespace

std::int64_t NowSinceEpochNs() {
  const std::chrono::nanoseconds now = std::chrono::system_clock::now().time_since_epoch();
  return now.count();
}

struct SurveyStore::Metrics {
  prometheus::Registry& registry;
  prometheus::Counter& passes = Family("strutd_road_passes_total", "Passes of 10 m surveyed.").Add({});
  prometheus::Counter& dropped_passes =
      Family("strutd_road_dropped_passes_total", "Passes lost because their queue was full.").Add({});
  prometheus::Counter& dropped_incidents =
      Family("strutd_incidents_dropped_total", "Incidents lost because their queue was full.").Add({});
  prometheus::Counter& expired_incidents =
      Family("strutd_incidents_expired_total", "Incidents removed by the limit on their size.").Add({});
  prometheus::Counter& failures =
      Family("strutd_survey_write_failures_total", "Failed writes of the road map or of incidents.").Add({});
  std::vector<prometheus::Counter*> bad_positions;

  prometheus::Family<prometheus::Counter>& Family(const char* name, const char* help) {
    return prometheus::BuildCounter().Name(name).Help(help).Register(registry);
  }
  explicit Metrics(prometheus::Registry& metrics) : registry(metrics) {
    auto& family = Family("strutd_road_dropped_positions_total", "Positions that the road map left out.");
    for (const std::string_view reason : survey::kBadPositionNames) {
      bad_positions.push_back(&family.Add({{"reason", std::string(reason)}}));
    }
  }
};

SurveyStore::SurveyStore(std::shared_ptr<RecordStore> records)
    : records_(std::move(records)), roads_(*records_), incidents_(*records_) {}

SurveyStore::~SurveyStore() { Close(); }

void SurveyStore::Open(const SurveySettings& settings, Fleet& fleet, prometheus::Registry& metrics) {
  fleet_ = &fleet;
  metrics_ = std::make_unique<Metrics>(metrics);
  SetSettings(settings);
  writer_thread_ = std::thread([this] { RunWriter(); });
}

void SurveyStore::SetSettings(const SurveySettings& settings) {
  const MutexLock lock(mutex_);
  settings_ = std::make_shared<const SurveySettings>(settings);
}

std::shared_ptr<const SurveySettings> SurveyStore::Settings() const {
  const MutexLock lock(mutex_);
  return settings_;
}

void SurveyStore::Close() {
  if (!writer_thread_.joinable()) return;
  {
    const MutexLock lock(mutex_);
    closed_ = true;
  }
  closing_.notify_one();
  records_->Database().GiveUpWaiting();
  writer_thread_.join();
}

void SurveyStore::AddPass(const std::shared_ptr<const VehicleInfo>& vehicle, const survey::Pass& pass) {
  (roads_.Push(vehicle, pass) ? metrics_->passes : metrics_->dropped_passes).Increment();
}

void SurveyStore::CountBadPosition(survey::BadPosition reason) {
  metrics_->bad_positions[static_cast<std::size_t>(reason)]->Increment();
}

void SurveyStore::AddIncident(const std::string& id, const VehicleInfo& vehicle,
                              const survey::Incident& incident) {
  if (!incidents_.Push(id, vehicle, incident, NowSinceEpochNs())) metrics_->dropped_incidents.Increment();
}

void SurveyStore::RunWriter() {
  NameThisThread("survey");
  YieldToSamplePath();
  for (std::int64_t turn = 1;; ++turn) {
    const auto deadline = std::chrono::steady_clock::now() + kSurveyTurn;
    MutexLock lock(mutex_);
    while (!closed_ && lock.WaitUntil(closing_, deadline)) continue;
    const bool is_last = closed_;
    lock.Unlock();
    FlushIncidents();
    if (is_last || turn % kTurnsPerRoadWrite == 0) FlushRoads();
    if (is_last) return;
    if (turn % kTurnsPerRoadExpiry != kTurnsPerRoadWrite) continue;
    Attempt([&] {
      records_->Transact(sql::Mode::kWrite, [&](sql::Database& database) {
        database.Execute("DELETE FROM road_tiles WHERE stored_time_ns < ?1",
                         NowSinceEpochNs() - MaxRoadAgeNs());
      });
    });
  }
}

void SurveyStore::Attempt(const std::function<void()>& write) {
  try {
    write();
  } catch (const std::exception& error) {
    metrics_->failures.Increment();
    // The store reports its own outages.
    LogDebug("cannot store the road map or an incident: {}", error.what());
  }
}

void SurveyStore::FlushRoads() {
  Attempt([&] { roads_.Flush(*fleet_->CurrentConfig(), NowSinceEpochNs(), MaxRoadAgeNs()); });
}

void SurveyStore::FlushIncidents() {
  std::int64_t max_bytes = Settings()->max_incident_bytes;
  if (records_->Database().Address().IsInMemory()) max_bytes = std::min(max_bytes, kMaxIncidentBytesInMemory);
  Attempt([&] { metrics_->expired_incidents.Increment(incidents_.Flush(max_bytes)); });
}

std::int64_t SurveyStore::MaxRoadAgeNs() const {
  return std::llround(Settings()->roads.max_age_days * survey::kDayNs);
}

survey::TileKey SurveyStore::ReadRoads(survey::TileKey after, const VehiclePredicate& may_read,
                                       survey::RoadMap& map) {
  if (after < 0) FlushRoads();
  survey::TileKey last = -1;
  records_->Transact(sql::Mode::kRead,
                     [&](sql::Database& database) { last = wire::ReadTiles(database, after, map); });
  map.Restrict(may_read);
  return last;
}

std::vector<survey::CellSummary> SurveyStore::RoadSummaries(const VehiclePredicate& may_read) {
  std::vector<survey::CellSummary> summaries;
  survey::TileKey after = -1;
  do {
    survey::RoadMap page;
    after = ReadRoads(after, may_read, page);
    std::ranges::copy(page.Summaries(), std::back_inserter(summaries));
  } while (after >= 0);
  return summaries;
}

survey::ShiftReport SurveyStore::Report(const survey::Period& period, const VehiclePredicate& may_read) {
  survey::ReportTally tally(period, Settings()->report);
  const auto config = fleet_->CurrentConfig();
  const auto add = [&](const v1::Record& record) {
    const bool lacks_rating = record.has_cycle() && record.cycle().rated_payload_kg() == 0;
    wire::AddRecord(record, lacks_rating ? ProfileOfCycle(*config, record) : nullptr, tally);
  };
  RecordRange within{period.start_ns, period.end_ns, {kCycleKind}};
  for (const EventKind kind : survey::kAlertKinds) within.kinds.push_back(static_cast<int>(kind));
  records_->ForEachRecord(within, may_read, add);
  RecordRange before{std::numeric_limits<std::int64_t>::min(), period.end_ns, {}};
  for (const EventKind kind : survey::kFaultKinds) before.kinds.push_back(static_cast<int>(kind));
  records_->ForEachRecord(before, may_read, add);
  return std::move(tally).Finish();
}

v1::ListIncidentsResponse SurveyStore::Incidents(const VehiclePredicate& may_read) {
  FlushIncidents();
  v1::ListIncidentsResponse response;
  records_->Transact(sql::Mode::kRead,
                     [&](sql::Database& database) { response = wire::ListIncidents(database, may_read); });
  std::ranges::for_each(*response.mutable_incidents(), CloseIfAbandoned);
  return response;
}

bool SurveyStore::FindIncident(const std::string& id, const VehiclePredicate& may_read,
                               v1::GetIncidentResponse& found) {
  FlushIncidents();
  const auto find = [&](const std::optional<v1::Record>& event) {
    std::optional<v1::GetIncidentResponse> response;
    records_->Transact(sql::Mode::kRead,
                       [&](sql::Database& database) { response = wire::FindIncident(database, id, event); });
    if (!response || !may_read(response->incident().vehicle_id())) return false;
    found = *std::move(response);
    CloseIfAbandoned(*found.mutable_incident());
    return true;
  };
  if (find(std::nullopt)) return true;
  std::optional<v1::Record> event;
  try {
    event = records_->Find(id);
  } catch (const InputError&) {
    return false;  // No record could have such an id.
  }
  return event && find(event);
}

std::string SurveyStore::StoreName() {
  std::string name;
  records_->Transact(sql::Mode::kRead, [&](sql::Database& database) {
    sql::Rows row = database.Query("SELECT name FROM runs ORDER BY first_sequence LIMIT 1");
    if (row.Next()) name = row.Bytes(0);
  });
  return name;
}

}  // namespace strutd::server
