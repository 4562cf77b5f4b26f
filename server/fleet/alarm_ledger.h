#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/monitor/records.h"

namespace strutd::server {

/// The alarms that were raised ahead of a backlog, kept until the history has passed them, so that each is
/// recorded once.
class AlarmLedger {
 public:
  /// Takes an event of the lane ahead. False if it is left to the history.
  [[nodiscard]] bool Tell(const Event& event);
  /// Takes an event of the history, and returns the alarm that has already told of it.
  [[nodiscard]] std::optional<Event> Settle(const Event& event);
  /// Forgets the alarms that the history, now at this time, has left behind.
  void Pass(std::int64_t history_ns);

  /// Whether a rollover episode was begun ahead, and neither lane has ended it.
  [[nodiscard]] bool HasOpenEpisode() const { return episode_since_ns_.has_value(); }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(told_);
  }

 private:
  std::vector<Event> told_;
  std::optional<std::int64_t> episode_since_ns_;
};

}  // namespace strutd::server
