#pragma once

#include <vector>

#include "core/memory_map.h"
#include "core/model/profile.h"
#include "core/monitor/interval.h"
#include "core/monitor/standing_fault.h"
#include "core/monitor/thresholds.h"

namespace strutd::monitor {

/// Faults that one strut shows by itself: a dead or saturated sensor, a collapse, and frequent end stops.
class StrutHealthMonitor {
 public:
  explicit StrutHealthMonitor(const Profile& profile);

  /// Takes a short interval. In a turn an end stop is the driver's doing, not the strut's.
  void CountEndStops(const Interval& interval, bool cornering);

  /// Takes a long interval.
  void Update(const Interval& interval, const MonitorThresholds& thresholds, RecordSink& sink);

  /// Whether every strut holds gas and its sensor works.
  [[nodiscard]] bool AllRead() const;

  void MapMemory(MemoryMap& map) const { map.Add(wheels_); }

  template <class Archive>
  void serialize(Archive& archive) {
    for (Wheel& wheel : wheels_) {
      archive(wheel.bad_s, wheel.lean, wheel.has_read, wheel.hits, wheel.saturated_s, wheel.reading,
              wheel.saturation, wheel.end_stops);
    }
  }

 private:
  struct Wheel {
    float bad_s = 0;  ///< Rises while the reading is bad or the gas gone, and falls otherwise.
    float lean = 0;   ///< Mean over that time of the other axles' imbalance towards this side.
    bool has_read = false;
    float hits = 0;  ///< Fades with a time constant of a minute, so it settles at the hits a minute.
    float rearm_s = 0;
    float saturated_s = 0;  ///< Rises while the reading is at full scale, and falls otherwise.
    StandingFault reading;
    StandingFault saturation;
    StandingFault end_stops;
  };

  /// Returns whether the sensor reached full scale.
  bool CheckSaturation(std::size_t index, const Interval& interval, const MonitorThresholds& thresholds,
                       RecordSink& sink);
  void CheckReading(std::size_t index, const Interval& interval, const MonitorThresholds& thresholds,
                    RecordSink& sink);

  const Profile* profile_;
  std::vector<Wheel> wheels_;
};

}  // namespace strutd::monitor
