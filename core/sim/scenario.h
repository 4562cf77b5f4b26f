#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <string_view>
#include <vector>

#include "core/estimate/sample.h"
#include "core/model/profile.h"

namespace strutd::sim {

/// ISO 8608 roughness: the spectral density of height at 0.1 cycles a metre, in m^3, at mid-class.
inline constexpr double kRoadClassA = 16e-6;
inline constexpr double kRoadClassB = 64e-6;
inline constexpr double kRoadClassC = 256e-6;
inline constexpr double kRoadClassD = 1024e-6;

enum class Side { kLeft, kRight, kBoth };

/// A raised-cosine dip, or a bump if its depth is negative.
struct Pothole {
  double distance_m = 0;  ///< From where the front axle starts to the near edge.
  double length_m = 1.5;
  double depth_m = 0.1;
  Side side = Side::kLeft;
};

struct RoughStretch {
  double from_m = 0;
  double to_m = 0;
  double roughness_m3 = kRoadClassD;
};

/// Ore that lands in the tray at a steady rate, or leaves it if the mass is negative.
struct PayloadChange {
  double start_s = 0;
  double duration_s = 1.5;
  double mass_kg = 0;
  double fall_speed_mps = 0;  ///< At impact.
};

/// Moves the rod of a strut on a bench:  travel = mean + amplitude sin(2 pi f t).
struct Shaker {
  double frequency_hz = 5;
  double mean_share = 0.5;       ///< Of the stroke.
  double amplitude_share = 0.2;  ///< Of the stroke.
};

/// How one strut and its sensor differ from the profile.
struct WheelDeviation {
  double charge_ratio = 1;
  double friction_ratio = 1;
  double thermal_time_constant_ratio = 1;
  double orifice_loss_ratio = 1;
  double sensor_gain = 1;  ///< reading = gain * pressure + offset
  double sensor_offset_pa = 0;
};

/// How the simulated truck differs from its profile. By default it does not.
struct Deviations {
  std::vector<WheelDeviation> wheels;  ///< Empty, or one a wheel.
  double temperature_k = 0;            ///< Above the profile's.
  double payload_x_m = 0;              ///< Forward of where the profile puts the payload.
  double payload_y_m = 0;              ///< Left of the centre line.
  double imu_pitch_rad =
      0;  ///< The IMU and the inclinometer sit askew by this much more than the profile says.
  double imu_roll_rad = 0;
  double accelerometer_bias_mps2 = 0;
  double yaw_rate_bias_radps = 0;
};

/// A truck within ordinary tolerances: charge 3 %, friction and thermal time constant 30 %, orifice loss 10
/// %, temperature 8 K, payload position 0.15 m, sensor gain 0.1 % and offset 0.05 % of full scale; IMU
/// mounting 0.7 degrees, and biases of 0.05 m/s^2 and 0.002 rad/s.
[[nodiscard]] Deviations RandomDeviations(const Profile& profile, std::uint64_t seed);

enum class FaultKind {
  kGasCharge,       ///< size: gas mass over the healthy one, below 1 for a low charge and above for an excess
  kCollapsedStrut,  ///< The gas is lost, and the strut sinks on to its end stop.
  kDeadSensor,      ///< It reads NaN.
  kFrozenSensor,    ///< It repeats its last reading.
  kDriftingSensor,  ///< size: Pa a second
};

/// A fault of the gas that starts at 0 is there from the outset; a later one takes a few seconds.
struct Fault {
  FaultKind kind = FaultKind::kGasCharge;
  std::size_t wheel = 0;
  double size = 0;
  double start_s = 0;
  double end_s = std::numeric_limits<double>::infinity();  ///< When it is mended.
};

/// Three accelerations and the yaw rate.
inline constexpr SignalMask kImuSignals = SignalBit(Signal::kAccelX) | SignalBit(Signal::kLateral) |
                                          SignalBit(Signal::kAccelZ) | SignalBit(Signal::kYawRate);
inline constexpr SignalMask kPositionSignals = SignalBit(Signal::kLatitude) | SignalBit(Signal::kLongitude);

/// What happens to a truck. Curves are by time in seconds, linear between their points and level beyond them;
/// an empty one is zero. Any field of a named scenario may be changed before it is run.
struct Scenario {
  double duration_s = 20;
  /// Starts over after `duration_s`, on a fresh road. The curves should end as they begin.
  bool endless = false;
  std::uint64_t seed = 1;  ///< Of the road and the sensor noise.

  Curve speed_mps;
  Curve lateral_mps2;  ///< Positive in a left turn.
  double roughness_m3 = 0;
  std::vector<Pothole> potholes;
  double payload_kg = 0;  ///< At the start.
  std::vector<PayloadChange> payload_changes;
  Curve payload_shift_m;  ///< Forward; negative while the tray is raised.
  Shaker shaker;          ///< All that moves a bench profile.

  Deviations deviations;
  std::vector<Fault> faults;

  double sample_rate_hz = 0;  ///< From 10 to 2000, or 0 for the profile's.
  std::int64_t start_time_ns = 0;
  bool ideal_sensors = false;  ///< No filter, noise, steps or saturation.
  // Which optional inputs the samples carry.
  bool sends_speed = true;
  bool sends_lateral = false;
  bool sends_temperature = false;
  SignalMask sends_also = 0;

  Curve grade_percent{};      ///< Positive uphill.
  Curve crossfall_percent{};  ///< Positive with the right side low.
  Curve body_angle_rad{};
  std::vector<RoughStretch> rough_stretches{};
  // By the front axle's distance in metres, not by time. If empty, the truck has no position to send.
  Curve latitude_deg{};
  Curve longitude_deg{};

  [[nodiscard]] SignalMask SentSignals() const {
    return sends_also | (sends_speed ? SignalBit(Signal::kSpeed) : 0) |
           (sends_lateral ? SignalBit(Signal::kLateral) : 0) |
           (sends_temperature ? SignalBit(Signal::kTemperature) : 0);
  }
};

struct ScenarioOptions {
  std::uint64_t seed = 1;
  /// Payload over rated payload, or negative for the scenario's own.
  double load_share = -1;
  /// Cruising speed, or negative for the scenario's own.
  double speed_mps = -1;
  /// Repeats for ever, as in a demo or a load test.
  bool endless = false;
  /// The truck has RandomDeviations(profile, seed), as a real one would.
  bool deviates = true;
};

struct ScenarioInfo {
  std::string_view name;
  std::string_view summary;
};

/// docs/simulator.md describes them.
[[nodiscard]] std::vector<ScenarioInfo> NamedScenarios();

/// A scenario scaled to the truck: its turns reach the same LTR whatever the profile and load. On a bench,
/// every one is the shaker. Throws InputError, listing the valid names.
[[nodiscard]] Scenario MakeScenario(std::string_view name, const Profile& profile,
                                    const ScenarioOptions& options = {});

/// The steady lateral acceleration that gives about this LTR, allowing for the body's roll.
[[nodiscard]] double LateralForLtrMps2(const Profile& profile, double payload_kg, double ltr);

}  // namespace strutd::sim
