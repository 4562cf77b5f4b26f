#pragma once

#include <vector>

#include "core/estimate/vehicle/readings.h"
#include "core/estimate/vehicle/truck.h"

namespace strutd::vehicle {

/// Tells from the struts whether the truck moves. A road works the two sides of an axle against each other
/// all the time, which a bucket does only for a moment.
class MotionSense {
 public:
  /// `samples` are averaged in each step's readings.
  MotionSense(const Truck& truck, int samples);

  /// Until it has seen enough, it takes the truck to move, which is the safer mistake.
  void Restart();
  void Update(const Readings& readings, float step_s);

  [[nodiscard]] bool Moves() const { return moves_; }

 private:
  struct Imbalance {
    float mean = kMissing;
    float mean_rest = 0;
  };

  const Truck* truck_;
  float threshold_;
  std::vector<Imbalance> imbalances_;  ///< By axle with sensors.
  float activity_ = 0;                 ///< 1 at the threshold of motion.
  bool moves_ = true;
};

}  // namespace strutd::vehicle
