#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "core/estimate/flags.h"
#include "core/estimate/sample.h"
#include "core/model/profile.h"

namespace strutd {

/// By wheel. Entries past the profile's wheel count mean nothing.
using WheelValues = std::array<float, kMaxWheels>;
using WheelFlags = std::array<Flags, kMaxWheels>;

enum class RolloverLevel : std::uint8_t { kNone = 0, kCaution = 1, kWarning = 2 };

/// The values are those of strutd.v1.HaulState.
enum class HaulState : std::uint8_t { kUnknown = 0, kEmpty = 1, kLoading = 2, kHauling = 3, kTipping = 4 };

/// A slow parameter of each strut, as the data show it if that strut alone strays beyond its tolerance. Of
/// several that stand out, the one with most standard deviations explains the data best.
struct StrutParameter {
  WheelValues value{};
  WheelValues sd{};  ///< Infinite while nothing is known. Linked struts share their sensor wheel's entries.
};

/// What the vehicle filter knows of the whole truck. It changes a few tens of times a second, and every
/// method fills it. x is forward of the empty body's centre of gravity, y is to the left.
struct VehicleState {
  /// With the load on end stops, on unseen wheels and in the links, which the paper's methods leave out.
  float ltr = 0;
  float ltr_sd = 0;

  /// What the truck weighs beyond the profile's empty mass, corrected for slope and traction but not tared,
  /// so it can be negative. It follows a bucket within about a second.
  float surplus_kg = 0;
  float surplus_sd_kg = 0;
  /// Where that load lies with the body down, x from where the profile puts it; 0 for a light load.
  float payload_offset_x_m = 0;
  float payload_offset_y_m = 0;

  // The whole truck's centre of gravity as it is now, with the body's lean and hoist.
  float centre_x_m = 0;
  float centre_y_m = 0;
  float centre_height_m = 0;

  // Specific force along the ground: acceleration and slope together, which load the wheels alike.
  float forward_mps2 = 0;  ///< Positive uphill, or gathering speed.
  float lateral_mps2 = 0;  ///< Positive in a left turn, or with the right side low.

  float body_angle_rad = 0;  ///< Of the dump body: as sent, or else as the shift of weight shows it.
  bool body_angle_measured = false;
  bool moving = false;  ///< By the speed, or without one by the struts.

  StrutParameter charge_error;      ///< The share by which a strut holds more gas than its profile says.
  StrutParameter sensor_offset_pa;  ///< By how much its sensor reads high.
};

/// A truck at one instant. For a strut on a bench, only force, travel, speed, pressure and flags apply.
struct Estimate {
  std::int64_t time_ns = 0;
  std::size_t wheel_count = 0;
  Flags flags = 0;  ///< Those of the whole vehicle, and of every wheel.

  /// (right loads - left loads) / all loads: positive in a left turn.
  float ltr = 0;
  float lateral_mps2 = kMissing;       ///< As sent, or as the observer infers it.
  float vehicle_speed_mps = kMissing;  ///< As sent.
  float temperature_c = 0;             ///< As sent, or the profile's.

  // From the monitors.
  float ltr_predicted = 0;
  float time_to_lift_s = std::numeric_limits<float>::infinity();  ///< Until |LTR| = 1 at its present trend.
  float payload_kg = 0;
  float payload_offset_x_m = 0;  ///< Forward of where the profile puts the payload.
  float payload_offset_y_m = 0;  ///< Left of the centre line.
  RolloverLevel rollover_level = RolloverLevel::kNone;
  HaulState haul_state = HaulState::kUnknown;

  WheelValues load_n{};       ///< Vertical, at the ground; never negative.
  WheelValues load_sd_n{};    ///< Its standard deviation; kMissing from the paper's methods.
  WheelValues force_n{};      ///< Along the strut.
  WheelValues travel_m{};     ///< In from full extension.
  WheelValues speed_mps{};    ///< Rate of travel.
  WheelValues pressure_pa{};  ///< Absolute and calibrated; the last good reading during a fault.
  WheelFlags wheel_flags{};
  std::array<float, kMaxAxles> axle_ltr{};

  float grade_percent = kMissing;      ///< Positive uphill.
  float crossfall_percent = kMissing;  ///< Positive with the right side low.
  /// Against the nearest tipping edge: 1 for a truck at rest on level ground, 0 as it starts to go over.
  float stability_margin = kMissing;
  SignalMask rejected_signals = 0;  ///< Those that disagree with the rest, and are not used.
  AuxiliaryInputs auxiliary{};      ///< As sent, and held between readings.
  VehicleState vehicle{};
};

}  // namespace strutd
