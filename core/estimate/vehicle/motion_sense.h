#pragma once

#include "core/estimate/vehicle/balance.h"
#include "core/estimate/vehicle/readings.h"
#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {

/// Tells from the struts whether the truck moves. A road twists one axle against another all the time. A
/// bucket, or a body that rocks on its tyres, rolls them together.
class MotionSense {
 public:
  /// `samples` are averaged in each step's readings.
  MotionSense(const Truck& truck, int samples);

  /// `moves` stands until it has seen enough.
  void Restart(bool moves);
  /// A strut that a hoist has put on its stop twists a standing truck, so while `stopped` that verdict is
  /// held.
  void Update(const Readings& readings, const Balance& balance, bool stopped, float step_s);

  [[nodiscard]] bool Moves() const { return moves_; }
  /// Enough to call a speed of zero wrong.
  [[nodiscard]] bool SurelyMoves() const { return moves_ && activity_ > kTuning.starting_activity; }

  /// Enough to call a speed above zero wrong.
  [[nodiscard]] bool SurelyStands() const { return !moves_ && twist_rad_ < kTuning.walking_twist_rad; }

 private:
  /// A low-pass filter against noise, and two high-pass ones, so that a steady change leaves nothing.
  struct Band {
    float Pass(float angle_rad, float step_s);
    float smooth = kMissing;
    float mean = 0;
    float mean_rest = 0;
  };

  /// Learns the part of the twist that only follows the roll.
  struct Rocking {
    float Remove(float twist_rad, float roll_rad, float least_rad, float step_s);
    float last_roll_rad = 0;
    float power_rad2 = 0;
    float per_roll = 0;
    float per_rate = 0;
  };

  const Truck* truck_;
  float noise_pa_;
  Band twist_;
  Band roll_;
  Rocking rocking_;
  float activity_ = 0;   ///< 1 at the threshold of motion.
  float twist_rad_ = 0;  ///< The recent size of the twist, or of the noise that may hide it.
  float held_s_ = 0;
  bool moves_ = true;
};

}  // namespace strutd::vehicle
