#include "server/fleet/alarm_ledger.h"

#include <algorithm>
#include <cmath>

#include "server/fleet/sample_run.h"

namespace strutd::server {
namespace {

/// The lane ahead may begin within an episode, and then has to warm up. Each alarm settles one event only, so
/// a wide match hides none.
constexpr double kSameAlarmS = 10;
/// Beyond this the oldest is forgotten, and may be recorded twice.
constexpr std::size_t kMaxToldAlarms = 256;

bool IsAlarm(EventKind kind) {
  using enum EventKind;
  return kind == kRolloverCaution || kind == kRolloverWarning || kind == kRolloverCleared ||
         kind == kUnsafeTip || kind == kMovingBodyUp || kind == kOverturned || kind == kSilentAtRisk;
}

}  // namespace

bool AlarmLedger::Tell(const Event& event) {
  if (!IsAlarm(event.kind)) return false;
  if (event.kind == EventKind::kRolloverCleared) {
    if (!episode_since_ns_) return false;
    episode_since_ns_.reset();
  } else if (event.kind == EventKind::kRolloverCaution || event.kind == EventKind::kRolloverWarning) {
    episode_since_ns_ = event.time_ns;
  }
  if (told_.size() == kMaxToldAlarms) told_.erase(told_.begin());
  told_.push_back(event);
  return true;
}

std::optional<Event> AlarmLedger::Settle(const Event& event) {
  const auto found = std::ranges::find_if(told_, [&event](const Event& told) {
    return told.kind == event.kind && std::abs(SecondsBetween(told.time_ns, event.time_ns)) <= kSameAlarmS;
  });
  if (found != told_.end()) {
    const Event told = *found;
    told_.erase(found);
    return told;
  }
  if (event.kind == EventKind::kRolloverCleared && episode_since_ns_ && event.time_ns > *episode_since_ns_) {
    episode_since_ns_.reset();
  }
  return std::nullopt;
}

void AlarmLedger::Pass(std::int64_t history_ns) {
  std::erase_if(told_, [history_ns](const Event& told) {
    return SecondsBetween(told.time_ns, history_ns) > kSameAlarmS;
  });
}

}  // namespace strutd::server
