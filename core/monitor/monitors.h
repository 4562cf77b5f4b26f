#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "core/estimate/estimate.h"
#include "core/memory_map.h"
#include "core/model/profile.h"
#include "core/monitor/records.h"
#include "core/monitor/thresholds.h"

namespace strutd {

/// All the monitors of one vehicle: rollover and tipping, payload and haul cycles, frame and road, strut and
/// sensor health. They go by the estimates' times and have no clock, so batching changes nothing.
class Monitors {
 public:
  Monitors(std::shared_ptr<const Profile> profile, const MonitorThresholds& thresholds, double period_s);
  Monitors(Monitors&&) noexcept;
  Monitors& operator=(Monitors&&) noexcept;
  ~Monitors();

  /// Takes the next estimate, complete with its LTRs and flags, and fills its monitor fields. One flagged
  /// implausible decides nothing. Does not allocate.
  void Update(Estimate& estimate, RecordSink& sink);

  /// After a long gap, a clock jump or a change of rate. Trends start anew; a cycle under way, the payload
  /// history and standing faults are kept.
  void Restart(double period_s);

  /// Ends a recording: closes a rollover episode, and a cycle whose load has been tipped.
  void Flush(RecordSink& sink);

  /// The truck has stopped sending. If it was at risk of rolling over, says so, once. Ends nothing: to stop
  /// and go on later, call this or nothing, and Save() instead of Flush().
  void FallSilent(RecordSink& sink);

  /// All that outlasts a Restart(), in a versioned, portable format of about a kilobyte. A state that is
  /// saved with each record and haul state, and every 10 s, is never so old that going on from it costs a
  /// pass.
  [[nodiscard]] std::string Save() const;
  /// Goes on from a saved state, as after a gap. Throws InputError, and changes nothing, if it is damaged or
  /// of a profile with another name or wheel count. Any other change of the profile only drops the tare.
  void Restore(std::string_view saved);

  /// Keeps the state.
  void SetThresholds(const MonitorThresholds& thresholds);

  void MapMemory(MemoryMap& map) const;

 private:
  class Units;
  std::unique_ptr<Units> units_;
};

}  // namespace strutd
