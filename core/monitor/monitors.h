#pragma once

#include <memory>

#include "core/estimate/estimate.h"
#include "core/memory_map.h"
#include "core/model/profile.h"
#include "core/monitor/records.h"
#include "core/monitor/thresholds.h"

namespace strutd {

/// All the monitors of one vehicle: rollover, payload and haul cycles, frame and road, strut and sensor
/// health. They count samples and have no clock, so batching changes nothing.
class Monitors {
 public:
  Monitors(std::shared_ptr<const Profile> profile, const MonitorThresholds& thresholds, double period_s);
  Monitors(Monitors&&) noexcept;
  Monitors& operator=(Monitors&&) noexcept;
  ~Monitors();

  /// Takes the next estimate, complete with its LTRs and flags, and fills its monitor fields. Does not
  /// allocate.
  void Update(Estimate& estimate, RecordSink& sink);

  /// After a long gap, a clock jump or a change of rate. Trends start anew; a cycle under way, the payload
  /// history and standing faults are kept.
  void Restart(double period_s);

  /// Ends a recording: closes a rollover episode, and a cycle whose load has been tipped.
  void Flush(RecordSink& sink);

  /// Keeps the state.
  void SetThresholds(const MonitorThresholds& thresholds);

  void MapMemory(MemoryMap& map) const;

 private:
  class Units;
  std::unique_ptr<Units> units_;
};

}  // namespace strutd
