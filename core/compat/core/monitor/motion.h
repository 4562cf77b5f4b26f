#pragma once

#include <vector>

#include "core/memory_map.h"
#include "core/model/profile.h"
#include "core/monitor/interval.h"

namespace strutd::monitor {

/// Tells whether the truck is moving: by its speed, or without one by the struts. A road works the two sides
/// of an axle against each other all the time, which a bucket does only for a moment.
/// @deprecated Read VehicleState::moving.
class MotionDetector {
 public:
  explicit MotionDetector(const Profile& profile);

  /// Takes a short interval.
  void Update(const Interval& interval);
  void Restart() { primed_ = false; }

  [[nodiscard]] bool IsMoving() const { return moving_s_ > 0; }
  /// How long it has been moving without a stop.
  [[nodiscard]] float MovingS() const { return moving_s_; }

  void MapMemory(MemoryMap& map) const { map.Add(imbalances_); }

 private:
  struct Imbalance {
    float mean = 0;
    float mean_rest = 0;
  };

  float noise_share_ = 0;              ///< The sensors' noise over the lowest working pressure.
  std::vector<Imbalance> imbalances_;  ///< By axle.
  bool primed_ = false;
  float activity_ = 0;  ///< 1 at the threshold of motion.
  float moving_s_ = 0;
};

}  // namespace strutd::monitor
