#pragma once

#include <condition_variable>
#include <memory>
#include <optional>
#include <string>
#include <thread>

#include "core/survey/shift_report.h"
#include "server/outputs/survey/incident_writer.h"
#include "server/outputs/survey/road_writer.h"
#include "server/outputs/survey/survey_settings.h"
#include "server/store/record_log.h"

namespace prometheus {
class Registry;
}

namespace strutd::v1 {
class GetIncidentResponse;
class ListIncidentsResponse;
}  // namespace strutd::v1

namespace strutd::server {

class Fleet;

[[nodiscard]] std::int64_t NowSinceEpochNs();

/// The road map, incidents and reports of a RecordStore. The sample path only queues; a thread of its own
/// writes. Between Open() and Close(), any thread may call it.
class SurveyStore {
 public:
  explicit SurveyStore(std::shared_ptr<RecordStore> records);
  ~SurveyStore();

  void Open(const SurveySettings& settings, Fleet& fleet, prometheus::Registry& metrics);
  void SetSettings(const SurveySettings& settings);
  [[nodiscard]] std::shared_ptr<const SurveySettings> Settings() const;
  /// Writes what is queued, if the database allows.
  void Close();

  // For the sample path.
  void AddPass(const std::shared_ptr<const VehicleInfo>& vehicle, const survey::Pass& pass);
  void CountBadPosition(survey::BadPosition reason);
  void AddIncident(const std::string& id, const VehicleInfo& vehicle, const survey::Incident& incident);

  // These block on the database and throw sql::Error if it fails. They first store what this node has queued.

  /// Adds a page of tiles to `map`, as wire::ReadTiles() does; the first comes after -1.
  survey::TileKey ReadRoads(survey::TileKey after, const VehiclePredicate& may_read, survey::RoadMap& map);
  [[nodiscard]] std::vector<survey::CellSummary> RoadSummaries(const VehiclePredicate& may_read);
  [[nodiscard]] survey::ShiftReport Report(const survey::Period& period, const VehiclePredicate& may_read);
  [[nodiscard]] v1::ListIncidentsResponse Incidents(const VehiclePredicate& may_read);
  /// False if there is none that the caller may read.
  [[nodiscard]] bool FindIncident(const std::string& id, const VehiclePredicate& may_read,
                                  v1::GetIncidentResponse& found);
  /// The same on every node that shares the store.
  [[nodiscard]] std::string StoreName();

 private:
  struct Metrics;

  void RunWriter();
  /// A failure is counted and logged, and the next call tries again.
  void Attempt(const std::function<void()>& write);
  void FlushRoads();
  void FlushIncidents();
  [[nodiscard]] std::int64_t MaxRoadAgeNs() const;

  std::shared_ptr<RecordStore> records_;
  Fleet* fleet_ = nullptr;
  std::unique_ptr<Metrics> metrics_;
  RoadWriter roads_;
  IncidentWriter incidents_;
  std::thread writer_thread_;

  mutable Mutex mutex_;
  std::condition_variable closing_;
  bool closed_ STRUTD_GUARDED_BY(mutex_) = false;
  std::shared_ptr<const SurveySettings> settings_ STRUTD_GUARDED_BY(mutex_);
};

}  // namespace strutd::server
