#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include "core/memory_map.h"
#include "core/model/profile.h"
#include "core/monitor/interval.h"
#include "core/monitor/records.h"
#include "core/monitor/thresholds.h"

namespace strutd::monitor {

/// What one cycle does to the frame and the tyres.
class DutyMeter {
 public:
  explicit DutyMeter(const Profile& profile);

  /// Takes a short interval. Distance and TKPH count always, so that they cover the empty run as well; the
  /// frame's peaks and the dynamic load coefficients only while the truck moves with its load.
  void Update(const Interval& interval, bool hauling);

  /// Counts only distance and TKPH, for so long at the interval's speed and loads.
  void Travel(const Interval& interval, double duration_s);

  /// Fills in the cycle's part, and starts anew.
  void Collect(HaulCycle& cycle);

  template <class Archive>
  void serialize(Archive& archive) {
    for (WheelSums& wheel : wheels_) archive(wheel.load_distance_nm, wheel.load_n_s, wheel.square_n2_s);
    archive(truck_.total_s, truck_.with_speed_s, truck_.hauling_s, truck_.distance_m, truck_.pitch_n_s,
            truck_.min_pitch_n, truck_.max_pitch_n, truck_.peak_rack_n, truck_.peak_bias_n);
  }

 private:
  struct WheelSums {
    double load_distance_nm = 0;
    double load_n_s = 0;
    double square_n2_s = 0;
  };
  struct TruckSums {
    double total_s = 0;
    double with_speed_s = 0;
    double hauling_s = 0;
    double distance_m = 0;
    double pitch_n_s = 0;
    float min_pitch_n = std::numeric_limits<float>::infinity();
    float max_pitch_n = -std::numeric_limits<float>::infinity();
    float peak_rack_n = 0;
    float peak_bias_n = 0;
  };

  std::size_t front_wheels_ = 0;  ///< Those ahead of the middle of the wheelbase.
  std::vector<WheelSums> wheels_;
  TruckSums truck_;
};

/// Raises an event for a wheel load far above that wheel's running mean.
class HitDetector {
 public:
  explicit HitDetector(const Profile& profile);

  /// Takes a short interval.
  void Update(const Interval& interval, const MonitorThresholds& thresholds, RecordSink& sink);

  /// Reports a hit whose peak may not have passed.
  void Flush(RecordSink& sink);
  void Restart();

  void MapMemory(MemoryMap& map) const { map.Add(wheels_); }

  template <class Archive>
  void serialize(Archive& archive) {
    for (Wheel& wheel : wheels_) archive(wheel.quiet_for_s, wheel.peak_ratio, wheel.peak_ns);
  }

 private:
  struct Wheel {
    float mean_n = 0;
    float quiet_for_s = 0;  ///< One blow rings for a while, and is one event.
    float peak_ratio = 0;   ///< Of a hit not yet reported.
    std::int64_t peak_ns = 0;
  };

  void Report(std::size_t index, RecordSink& sink);

  std::vector<Wheel> wheels_;
};

}  // namespace strutd::monitor
