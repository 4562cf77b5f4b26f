#include "server/outputs/survey/survey_watcher.h"

#include <fmt/core.h>

#include <optional>

#include "core/survey/surveyor.h"
#include "proto/record_conversion.h"
#include "server/outputs/survey/survey_store.h"

namespace strutd::server {
namespace {

class SurveyWatcher final : public VehicleWatcher, survey::PassSink, survey::IncidentSink {
 public:
  SurveyWatcher(SurveyStore& store, std::shared_ptr<const VehicleInfo> vehicle,
                const SurveySettings& settings)
      : store_(store), vehicle_(std::move(vehicle)), maps_roads_(settings.roads.enabled) {
    if (maps_roads_) {
      surveyor_.emplace(*vehicle_->profile, settings.roads.position_delay_s, static_cast<PassSink&>(*this));
    }
    if (settings.records_incidents) recorder_.emplace(*vehicle_->profile, static_cast<IncidentSink&>(*this));
  }

  void OnSample(const Sample& sample, double period_s, Lane lane) override {
    if (!recorder_) return;
    if (lane == Lane::kLive) ahead_recorder_.reset();
    RecorderOf(lane).Add(sample, period_s);
  }

  void OnEstimate(const Estimate& estimate, Lane lane) override {
    if (!maps_roads_ || lane == Lane::kAhead) return;
    clock_is_off_ = (estimate.flags & flag::kClockOff) != 0;
    surveyor_->Add(estimate);
  }

  void OnEvent(const Event& event, Lane lane) override {
    if (recorder_) RecorderOf(lane).OnEvent(event);
  }

  void OnSilent() override {
    if (recorder_) recorder_->Pause();
    if (ahead_recorder_) ahead_recorder_->Pause();
  }

  void OnEnd() override {
    OnSilent();
    if (surveyor_) surveyor_->Flush();
  }

  [[nodiscard]] std::span<const std::byte> BusyBytes() const override {
    // The surveyor comes last, and ends in passes that change once in ten metres.
    return std::as_bytes(std::span(this, 1)).first(sizeof(*this) - 8 * sizeof(survey::Pass));
  }

 private:
  survey::Recorder& RecorderOf(Lane lane) {
    if (lane != Lane::kAhead) return *recorder_;
    if (!ahead_recorder_)
      ahead_recorder_ =
          std::make_unique<survey::Recorder>(*vehicle_->profile, static_cast<IncidentSink&>(*this));
    return *ahead_recorder_;
  }

  void OnPass(const survey::Pass& pass) override {
    survey::Pass dated = pass;
    const std::int64_t now_ns = NowSinceEpochNs();
    if (clock_is_off_ || !wire::IsDate(pass.time_ns) || pass.time_ns > now_ns) dated.time_ns = now_ns;
    store_.AddPass(vehicle_, dated);
  }

  void OnBadPosition(survey::BadPosition reason) override { store_.CountBadPosition(reason); }

  void OnIncident(const survey::Incident& incident) override {
    const std::size_t hash = std::hash<std::string>()(
        fmt::format("{} {} {}", vehicle_->id, created_ns_, incident.trigger.time_ns));
    store_.AddIncident(fmt::format("{:016x}", hash), *vehicle_, incident);
  }

  SurveyStore& store_;
  std::shared_ptr<const VehicleInfo> vehicle_;
  std::int64_t created_ns_ = NowSinceEpochNs();  ///< Tells two replays of one log apart.
  bool maps_roads_;                              ///< The surveyor's own flag lies beyond what is fetched.
  bool clock_is_off_ = false;
  std::optional<survey::Recorder> recorder_;
  /// A truck that overturns while it catches up never sends the rest of its backlog. If that does come, its
  /// incident has the same id, and replaces this one's.
  std::unique_ptr<survey::Recorder> ahead_recorder_;
  std::optional<survey::Surveyor> surveyor_;
};

}  // namespace

std::unique_ptr<VehicleWatcher> MakeSurveyWatcher(SurveyStore& store,
                                                  const std::shared_ptr<const VehicleInfo>& vehicle) {
  const auto settings = store.Settings();
  if (vehicle->profile->IsBench() || (!settings->roads.enabled && !settings->records_incidents))
    return nullptr;
  return std::make_unique<SurveyWatcher>(store, vehicle, *settings);
}

}  // namespace strutd::server
