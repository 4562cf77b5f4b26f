#pragma once

#include <memory>
#include <vector>

#include "server/fleet/alarm_ledger.h"
#include "server/fleet/clock_check.h"
#include "server/fleet/journal.h"
#include "server/fleet/listeners.h"
#include "server/fleet/status_board.h"

namespace strutd::server {

struct FleetState;

/// Where the findings of one vehicle's pipelines meet: it decides which become records, and tells the
/// watchers.
class Findings {
 public:
  Findings(FleetState& fleet_state, StatusBoard& status_board, VehicleInfo vehicle);

  void OnSample(const Sample& sample, double period_s, Lane lane) {
    for (const auto& watcher : watchers_) watcher->OnSample(sample, period_s, lane);
  }
  void OnEstimate(const Estimate& estimate, Lane lane) {
    for (const auto& watcher : watchers_) watcher->OnEstimate(estimate, lane);
  }
  void OnEvent(Event event, Lane lane);
  void OnCycle(const HaulCycle& cycle, Lane lane);

  void StartWatchers();
  void TellSilence();
  void EndWatchers();
  [[nodiscard]] const std::vector<std::unique_ptr<VehicleWatcher>>& Watchers() const { return watchers_; }

  FleetState& fleet;
  StatusBoard& board;
  std::shared_ptr<const VehicleInfo> info;
  ClockCheck clock;
  AlarmLedger alarms;
  Journal journal;

 private:
  bool watched_ = false;
  std::vector<std::unique_ptr<VehicleWatcher>> watchers_;
};

}  // namespace strutd::server
