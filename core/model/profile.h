#pragma once

#include <cstddef>
#include <filesystem>
#include <numbers>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

// What is known about a truck. Units are SI, pressures absolute, compression positive, x forward, z up.
// docs/profiles.md describes the file format.
namespace strutd {

inline constexpr double kGravityMps2 = 9.81;
inline constexpr double kAtmospherePa = 101325.0;
inline constexpr double kZeroCelsiusK = 273.15;
inline constexpr std::size_t kMaxAxles = 16;
inline constexpr std::size_t kMaxWheels = 2 * kMaxAxles;
inline constexpr double kMinSampleRateHz = 10.0;
inline constexpr double kMaxSampleRateHz = 2000.0;

/// Points (x, y) with x strictly rising.
using Curve = std::vector<std::pair<double, double>>;

[[nodiscard]] constexpr double CircleAreaM2(double diameter_m) {
  return std::numbers::pi / 4 * diameter_m * diameter_m;
}

struct Sensor {
  bool gauge = true;  ///< Reads zero at atmospheric pressure.
  double full_scale_pa = 0;
  double noise_pa = 0;     ///< Standard deviation, after the filter.
  double low_pass_hz = 0;  ///< Second-order Butterworth; 0 if there is none.
};

/// Corrects one sensor: true reading = gain * reading + offset_pa.
struct SensorCorrection {
  double gain = 1;
  double offset_pa = 0;
};

struct Oil {
  double density_kg_m3 = 0;
  double bulk_modulus_pa = 0;
  Curve viscosity_pa_s;  ///< By temperature in degrees Celsius.
};

struct Orifice {
  double diameter_m = 0;
  int count = 0;
  double length_m = 0;
  double loss_coefficient = 0;
};

struct CheckValve {
  double diameter_m = 0;
  int count = 0;
};

struct Piston {
  double clearance_m = 0;  ///< Radial.
  double length_m = 0;
};

struct Friction {
  double coulomb_n = 0;
  double coulomb_n_per_pa = 0;
  double static_ratio = 1;
  double stribeck_speed_mps = 0;
  double viscous_ns_per_m = 0;
};

struct Strut {
  std::string name;
  double bore_m = 0;
  double rod_m = 0;
  double stroke_m = 0;
  double charge_pressure_pa = 0;  ///< At full extension.
  double charge_volume_m3 = 0;    ///< Gas, at full extension.
  double charge_temperature_c = 0;
  double thermal_time_constant_s = 0;
  double oil_volume_m3 = 0;
  Orifice orifice;
  CheckValve check_valve;
  Piston piston;
  Friction friction;
  double polytropic_corner_radps = 12.6;  ///< The paper's omega_c.
  double polytropic_gain_per_k = 0;       ///< The paper's alpha_T.

  [[nodiscard]] double RodAreaM2() const { return CircleAreaM2(rod_m); }
  [[nodiscard]] double AnnulusAreaM2() const { return CircleAreaM2(bore_m) - CircleAreaM2(rod_m); }
};

/// The sprung mass, empty. Its centre of gravity is the origin of x; heights are above the ground.
struct Body {
  double mass_kg = 0;
  double cg_height_m = 0;
  double roll_inertia_kg_m2 = 0;
  double pitch_inertia_kg_m2 = 0;
};

struct Payload {
  double rated_kg = 0;  ///< 0 if the profile has no [payload].
  double x_m = 0;
  double cg_height_m = 0;
  double roll_gyration_m = 0;
  double pitch_gyration_m = 0;
};

struct Tyre {
  double radius_m = 0;
  double stiffness_n_per_m = 0;
  double damping_ns_per_m = 0;
  double cornering_stiffness_per_rad = 7;  ///< Side force over load and slip angle.
};

enum class LinkageKind { kDirect, kDoubleWishbone, kSolidAxle, kTrailingArm };

struct Linkage {
  LinkageKind kind = LinkageKind::kDirect;
  // Double wishbone; angles are those at the axle's static travel.
  double lower_arm_m = 0;
  double force_arm_m = 0;
  double lower_arm_angle_rad = 0;
  double strut_inclination_rad = 0;
  double inclination_gain = 0;
  Curve ratio_by_travel;  ///< Measured wheel force per strut force; preferred where given.
  // Solid axle.
  double strut_spacing_m = 0;
  double roll_inertia_kg_m2 = 0;
  // A trailing arm, or a solid axle on a nose cone, swings about a pivot. Lengths are from the axle.
  double pivot_ahead_m = 0;   ///< 0 if there is no pivot.
  double pivot_height_m = 0;  ///< Above the ground, empty and at rest.
  double strut_behind_m = 0;  ///< Negative if the strut stands between the pivot and the axle.
};

struct Axle {
  double x_m = 0;
  double track_m = 0;
  std::size_t strut = 0;        ///< Index into Profile::struts.
  double static_travel_m = 0;   ///< In from full extension, empty and at rest.
  double unsprung_mass_kg = 0;  ///< A side.
  double roll_centre_height_m = 0;
  Tyre tyre;
  Linkage linkage;
  bool driven = false;
  /// The index of an earlier axle whose struts share their gas and sensors with this one's, side by side.
  std::optional<std::size_t> linked_to{};
};

/// A part of Body. It and the payload turn about the hinge.
struct DumpBody {
  double mass_kg = 0;
  double x_m = 0;
  double cg_height_m = 0;
  double hinge_x_m = 0;
  double hinge_height_m = 0;
};

/// Where the accelerometers and the inclinometer sit on the frame, and how far they are askew.
struct Imu {
  double x_m = 0;
  double y_m = 0;
  double height_m = 0;
  double pitch_rad = 0;  ///< What it reads on a level frame: positive with the nose up.
  double roll_rad = 0;   ///< Positive with the right side low.
};

/// Where a truck's inputs are on its CAN bus. Signals are named "Message.Signal"; an empty name is not
/// mapped.
struct CanMapping {
  std::filesystem::path dbc;          ///< Resolved against the profile's folder.
  std::string counter;                ///< A signal of every mapped pressure message.
  std::optional<int> source_address;  ///< Pins the J1939 source address.
  std::vector<std::string> pressure;  ///< By wheel; empty for a linked one.
  std::string speed;
  std::string temperature;
  std::string lateral_acceleration;
  /// The other optional inputs, as pairs of a key of the [can] table and a signal.
  std::vector<std::pair<std::string, std::string>> others{};
};

/// Wheels are indexed 1L, 1R, 2L, ...: axle = wheel / 2, and odd wheels are on the right.
/// With no axles the profile is one strut on a bench, which counts as one wheel named after the strut.
struct Profile {
  std::string name;
  double sample_rate_hz = 0;
  double temperature_c = 0;  ///< Oil and cylinder wall, unless the stream reports one.
  Sensor sensor;
  Oil oil;
  Body body;
  Payload payload;
  std::vector<Strut> struts;
  std::vector<Axle> axles;                    ///< Front to rear.
  std::vector<SensorCorrection> corrections;  ///< By wheel, from [calibration].
  std::optional<CanMapping> can;
  std::string source;  ///< The TOML text that this was read from.
  std::optional<DumpBody> dump_body{};
  std::optional<Imu> imu{};

  [[nodiscard]] bool IsBench() const { return axles.empty(); }
  [[nodiscard]] std::size_t WheelCount() const { return IsBench() ? 1 : 2 * axles.size(); }
  [[nodiscard]] const Strut& StrutOf(std::size_t wheel) const {
    return struts[IsBench() ? 0 : axles[wheel / 2].strut];
  }
  /// The wheel whose sensor reads this wheel's strut: itself, unless its axle is linked to another.
  [[nodiscard]] std::size_t SensorWheel(std::size_t wheel) const {
    return IsBench() ? wheel : 2 * axles[wheel / 2].linked_to.value_or(wheel / 2) + wheel % 2;
  }
  /// Absolute pressure at which the sensor reads zero.
  [[nodiscard]] double SensorZeroPa() const { return sensor.gauge ? kAtmospherePa : 0.0; }
  [[nodiscard]] std::string WheelName(std::size_t wheel) const;
  [[nodiscard]] std::vector<std::string> WheelNames() const;
  /// Body and unsprung masses, without payload.
  [[nodiscard]] double EmptyMassKg() const;
};

}  // namespace strutd
