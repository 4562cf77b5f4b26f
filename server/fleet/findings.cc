#include "server/fleet/findings.h"

#include <utility>

#include "server/fleet/fleet_state.h"

namespace strutd::server {

Findings::Findings(FleetState& fleet_state, StatusBoard& status_board, VehicleInfo vehicle)
    : fleet(fleet_state),
      board(status_board),
      info(std::make_shared<const VehicleInfo>(std::move(vehicle))),
      journal(fleet.store, info->id) {
  board.SetInfo(info);
}

void Findings::OnEvent(Event event, Lane lane) {
  const bool backlog = lane == Lane::kBacklog;
  if (clock.Differs() && !backlog) event.flags |= flag::kClockOff;
  if (lane == Lane::kAhead && !alarms.Tell(event)) return;
  const std::optional<Event> told = lane == Lane::kAhead ? std::nullopt : alarms.Settle(event);
  for (const auto& watcher : watchers_) watcher->OnEvent(told.value_or(event), lane);
  if (told) return;
  fleet.counters.AddEvent(event.kind);
  if (event.kind == EventKind::kRolloverWarning && !backlog) board.CountWarning();
  journal.Add({event, backlog});
}

void Findings::OnCycle(const HaulCycle& cycle, Lane lane) {
  if (lane == Lane::kAhead) return;
  for (const auto& watcher : watchers_) watcher->OnCycle(cycle);
  fleet.counters.Add(Count::kCycles);
  journal.Add({cycle, lane == Lane::kBacklog});
}

void Findings::StartWatchers() {
  if (std::exchange(watched_, true)) return;
  for (const WatcherFactory& make : fleet.watcher_factories) {
    if (auto watcher = make(info)) watchers_.push_back(std::move(watcher));
  }
}

void Findings::TellSilence() {
  for (const auto& watcher : watchers_) watcher->OnSilent();
}

void Findings::EndWatchers() {
  for (const auto& watcher : watchers_) watcher->OnEnd();
  watchers_.clear();
  watched_ = false;
}

}  // namespace strutd::server
