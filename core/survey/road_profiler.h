#pragma once

#include <array>
#include <optional>

#include "core/estimate/estimate.h"
#include "core/model/profile.h"

namespace strutd::survey {

/// Recovers the height of the road under each front wheel, which no truck, load or speed changes:
///
///   road = body + travel / motion_ratio + load / tyre_stiffness
///
/// The body's height above the front axle is the double integral of what all the wheel loads do to a rigid
/// truck. Only waves shorter than kLongestWaveM are kept, so that the integral cannot drift. The body's roll
/// and the pull of the tyres are left out: they are slower than those waves, and an accelerometer on a body
/// that rocks cannot tell them well enough.
class RoadProfiler {
 public:
  static constexpr float kLongestWaveM = 5;
  /// Any slower, and braking and bends reach into the band.
  static constexpr float kMinSpeedMps = 2;

  /// `profile` is a truck's, and must outlive this.
  explicit RoadProfiler(const Profile& profile);

  /// The heights in metres, left and right; empty for the first few metres after any break.
  [[nodiscard]] std::optional<std::array<float, 2>> Step(const Estimate& estimate, float speed_mps,
                                                         float step_s);
  void Break() { run_m_ = 0; }

 private:
  /// x'' + 2 zeta w x' + w^2 x = input'' + acceleration, by the trapezoidal rule, so that w may vary.
  struct HighPass {
    float level = 0;
    float rate = 0;
    float Step(float input, float acceleration, float zeta, float w, float half_step_s);
  };

  void Weigh(float payload_kg);
  [[nodiscard]] float BodyAccelerationMps2(const Estimate& estimate) const;

  const Profile& profile_;
  float per_ratio_;
  float tyre_m_per_n_;
  float run_m_ = 0;
  float payload_kg_ = kMissing;
  float per_mass_ = 0;                                ///< 1 / mass
  float centre_x_m_ = 0;                              ///< Of gravity.
  float per_moment_ = 0;                              ///< The front axle's lever over the pitch inertia.
  float steady_mps2_ = 0;                             ///< Gravity, and the errors of the above.
  std::array<std::array<HighPass, 2>, 2> filters_{};  ///< By side, then stage.
};

}  // namespace strutd::survey
