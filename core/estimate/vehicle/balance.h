#pragma once

#include <array>
#include <vector>

#include "core/estimate/vehicle/kalman.h"
#include "core/estimate/vehicle/plane.h"
#include "core/estimate/vehicle/supports.h"
#include "core/estimate/vehicle/truck.h"

namespace strutd::vehicle {

/// The path that the truck follows, from its yaw rate.
struct Bend {
  bool known = false;
  float curvature_per_m = 0;  ///< Positive to the left.
  float yaw_radps = 0;
  float yaw_radps2 = 0;
};

/// The part of a wheel's load that passes its strut by, and how it changes with the state.
struct Bypass {
  float force_n = 0;
  float per_forward_kg = 0;
  float per_lateral_kg = 0;
  float per_curvature_n = 0;
  float per_scrub = 0;
  float variance_n2 = 0;  ///< From what the profile cannot say of the linkage.
};

/// The three balances below, in N and N m.
struct Equations {
  Row vertical;
  Row roll;
  Row pitch;
};

/// The truck's wheel loads at the predicted state, and the measurements that the struts make of that state.
/// Loads here leave out the inertia of the wheels' own hop, which cancels against the tyres' force.
///
/// With m the sprung mass at (x, y, h), f the specific force, and N the loads:
///   sum N          = m (f_z + heave) + unsprung weight
///   sum N * right  = m (h f_y - y f_z) - roll_inertia * roll acceleration + the unsprung masses' moment
///   sum N * x      = m (x f_z - h f_x) + pitch_inertia * pitch acceleration + the unsprung masses' moment
/// where x, y and h include the body's lean and sink, and the hoist.
class Balance {
 public:
  Balance(const Truck& truck, float step_s);

  /// Forgets the last step's loads, from which the next one starts.
  void Restart();
  void WeighInertias(float surplus_kg);

  Equations Predict(const Kalman& state, const Supports& supports, const Bend& bend, bool moving);

  /// The body is rigid and the road nearly flat, which ties the hidden supports to the others' travel.
  void FuseFlatness(const Supports& supports, float unevenness_sd_m, Kalman& state) const;

  /// Moves the loads by the state's correction.
  void Correct(const Kalman& state);

  [[nodiscard]] float Ltr() const { return ltr_; }

  Sprung sprung{};
  float gross_kg = 0;
  float vertical_mps2 = kG;  ///< Gravity's share across the ground.
  // The sprung mass's centre as it is now.
  float centre_x_m = 0;
  float centre_left_m = 0;
  float centre_height_m = 0;
  float roll_inertia_kg_m2 = 0;
  float pitch_inertia_kg_m2 = 0;
  float roll_per_lateral_kg_m = 0;  ///< The roll balance's slope.
  Plane body;                       ///< Against the ground.

  WheelValues loads_n{};         ///< By wheel.
  std::vector<Bypass> bypasses;  ///< By wheel.
  WheelValues sinks_m{};         ///< By corner: strut and tyre together.

 private:
  /// What an axle's tyres pass to the ground, over its load, and how that changes with the specific force.
  struct Grip {
    float side;
    float side_per_mps2;
    float side_per_scrub_n;
    float side_variance;
    float forward;
    float forward_per_mps2;
  };

  using Grips = std::array<Grip, kMaxAxles>;

  void FitBody(const Supports& supports);
  void ShareSideForce(const Kalman& state, const Bend& bend, Grips& grips) const;
  void ShareTraction(const Kalman& state, const Bend& bend, bool moving, Grips& grips) const;
  void LoadAxle(std::size_t index, const Grip& grip, const Kalman& state, const Supports& supports);
  [[nodiscard]] Equations WriteRows(const Kalman& state, const Supports& supports);
  [[nodiscard]] float AxleLoadN(std::size_t axle) const;
  [[nodiscard]] float AxleRollRad(std::size_t index) const;

  const Truck* truck_;
  float step_s_;
  float lasting_sideways_mps2_ = 0;
  float lasting_backwards_mps2_ = 0;
  float lasting_lateral_mps2_ = 0;
  float lasting_lift_kg_ = 0;
  float lasting_pitch_kg_m_ = 0;
  float age_s_ = 0;
  PlaneFit fit_;
  float ltr_ = 0;
  bool evenly_fitted_ = true;
};

}  // namespace strutd::vehicle
