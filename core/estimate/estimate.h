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
};

}  // namespace strutd
