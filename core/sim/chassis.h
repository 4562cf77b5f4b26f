#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "core/model/profile.h"
#include "core/model/statics.h"
#include "core/sim/road.h"
#include "core/sim/scenario.h"
#include "core/sim/strut_dynamics.h"

namespace strutd::sim {

/// What driver, loader and road do to the truck at one instant.
struct ChassisInput {
  double speed_mps = 0;
  double forward_mps2 = 0;
  double lateral_mps2 = 0;  ///< What the steering asks for.
  double payload_kg = 0;
  double payload_x_m = 0;  ///< Forward of where the profile puts it.
  double payload_y_m = 0;
  double impact_n = 0;  ///< Of falling ore.
  std::array<RoadPoint, kMaxWheels> road{};
  double grade_percent = 0;
  double crossfall_percent = 0;
  double body_angle_rad = 0;

  [[nodiscard]] double YawRateRadps() const;
};

/// What sensors that are fixed to the frame feel: specific force, and their tilt against the horizon.
struct FrameMotion {
  double accel_x_mps2 = 0;
  double accel_y_mps2 = 0;
  double accel_z_mps2 = 0;
  double pitch_rad = 0;
  double roll_rad = 0;
};

/// A body that heaves, pitches, rolls and slips sideways, on struts, unsprung masses and tyres. Angles are
/// small; pitch is positive nose up and roll positive left side up. Positions are zero for the profile's
/// empty truck. docs/simulator.md has the equations.
class Chassis {
 public:
  Chassis(const Profile& profile, const Deviations& deviations);
  // The struts point into profile_.
  Chassis(const Chassis&) = delete;
  Chassis& operator=(const Chassis&) = delete;

  /// Brings the truck to rest under a steady input, with its gas at the wall's temperature.
  void Settle(const ChassisInput& input);

  /// Semi-implicit Euler; `input` is that at the end of the step.
  void Step(const ChassisInput& input, double step_s);

  /// Angular frequency of the stiffest motion, which limits the step.
  [[nodiscard]] double FastestModeRadps() const { return fastest_mode_radps_; }

  [[nodiscard]] std::span<StrutDynamics> Struts() { return struts_; }
  [[nodiscard]] double LoadN(std::size_t wheel) const { return load_n_[wheel]; }
  [[nodiscard]] double Ltr() const;
  /// At the body's centre of gravity, along the ground, with the part of gravity that a crossfall adds.
  [[nodiscard]] double LateralMps2() const { return body_lateral_mps2_; }
  [[nodiscard]] FrameMotion MotionAt(const Imu& place) const;

 private:
  struct Freedom {
    double position = 0;
    double speed = 0;
    double acceleration = 0;
  };
  enum BodyFreedom : std::size_t { kHeave, kPitch, kRoll, kSlip, kFirstHub };

  struct LinkagePoint {
    double travel_m = 0;
    double ratio = 1;
  };
  struct AxleSetup {
    double spring_base_m = 0;
    double empty_tyre_load_n = 0;
    double lateral_share = 0;  ///< Of the body's lateral force.
    double drive_share = 0;    ///< Of the force of motors and retarder.
    double lowest_rise_m = 0;
    std::vector<LinkagePoint> linkage;  ///< By the hub's rise towards the body, in even steps.

    [[nodiscard]] LinkagePoint LinkageAt(double rise_m) const;
  };

  void SetPayload(const ChassisInput& input);
  void Hoist(double body_angle_rad);
  /// Moves the struts, and gives the force with which each holds up the body.
  void MoveStruts(double step_s, std::array<std::array<double, 2>, kMaxAxles>& spring_n);
  [[nodiscard]] double TractionLiftN(std::size_t axle, double forward_mps2) const;
  [[nodiscard]] std::array<double, kMaxAxles> ScrubForcesN(const ChassisInput& input) const;
  /// A step of 0 makes the struts creep.
  void Accelerate(const ChassisInput& input, double step_s);
  void AccelerateHubs(std::size_t axle, std::array<double, 2> spring_n, double link_force_n,
                      double hub_lateral_mps2, const ChassisInput& input, bool damped);
  void Advance(double step_s);

  Profile profile_;  ///< With the payload where it now lies.
  double nominal_payload_x_m_;
  double fastest_mode_radps_ = 0;
  std::vector<AxleSetup> axles_;
  std::vector<StrutDynamics> struts_;
  double unsprung_kg_ = 0;
  double unsprung_moment_kg_m_ = 0;  ///< Masses times hub heights.
  double carried_moment_kg_m_ = 0;   ///< The part of it whose overturning the body takes.

  double payload_kg_ = -1;
  double body_angle_rad_ = 0;
  SprungMass sprung_;
  double sprung_y_m_ = 0;
  double roll_axis_height_m_ = 0;

  std::vector<Freedom> freedoms_;
  std::array<double, kMaxWheels> load_n_{};
  double body_lateral_mps2_ = 0;
  // The road stays flat, and gravity tilts.
  double grade_rad_ = 0;
  double crossfall_rad_ = 0;
  double gravity_mps2_ = kGravityMps2;  ///< Its part that is normal to the road.
  double forward_mps2_ = 0;             ///< Acceleration, and the grade's part of gravity.
};

}  // namespace strutd::sim
