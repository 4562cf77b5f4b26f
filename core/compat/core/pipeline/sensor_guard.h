#pragma once

#include <vector>

#include "core/estimate/estimator.h"
#include "core/estimate/sample.h"
#include "core/model/profile.h"

namespace strutd {

/// Turns raw readings into values that an estimator can take, and flags those that it had to replace.
/// @deprecated Pipeline checks readings itself.
class SensorGuard {
 public:
  /// Speed and lateral acceleration may come more slowly than the pressures, and are held this long.
  static constexpr double kAuxiliaryHoldS = 0.5;

  SensorGuard(const Profile& profile, double period_s);

  /// `input` carries the previous result in, so that bad readings hold their last good value.
  void Check(const Sample& sample, EstimatorInput& input);

  /// After a gap, the next readings may lie any distance from the last.
  void AllowLeap();

  void MapMemory(MemoryMap& map) const { map.Add(channels_); }

 private:
  struct Channel {
    float gain;
    float offset_pa;   ///< Includes the atmosphere.
    float lowest_pa;   ///< Absolute.
    float resting_pa;  ///< Stands in until the first good reading.
    float last_reading_pa = kMissing;
    float last_pressure_pa = kMissing;  ///< Of the previous sample, if it was in range.
    int has_moved = 0;
    int has_dithered = 0;  ///< By a step within its noise.
    int unchanged = 0;
  };

  struct HeldValue {
    float value = kMissing;
    int age = 0;
    float Update(float reading, float limit, int max_age);
  };

  /// Returns 1 if the reading changed, else 0.
  int CountUnchanged(Channel& channel, float reading_pa, int most_moved) const;

  std::vector<Channel> channels_;
  float saturated_pa_;
  float full_scale_pa_;
  float noise_pa_;
  float max_leap_;  ///< The greatest credible ratio of two successive pressures.
  float temperature_c_;
  int frozen_samples_;
  int hold_samples_;
  int changed_wheels_ = 0;  ///< In the previous sample.
  HeldValue speed_mps_;
  HeldValue lateral_mps2_;
};

}  // namespace strutd
