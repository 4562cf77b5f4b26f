#include "core/calibrate/drive_balance.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "core/model/gas.h"
#include "core/model/linkage.h"
#include "core/model/statics.h"

namespace strutd::calibrate {
namespace {

constexpr double kMostRetardingMps2 = 0.12 * kGravityMps2;  // Harder braking takes every wheel's brakes.

double TravelAtM(const Profile& truck, std::size_t wheel, double pressure_pa) {
  const Strut& strut = truck.StrutOf(wheel);
  return std::clamp(
      SettledTravelM(strut, truck.oil, std::max(pressure_pa, kAtmospherePa), truck.temperature_c), 0.0,
      strut.stroke_m);
}

struct AxleState {
  double support_n = 0;     // Of both struts.
  double difference_n = 0;  // Right less left.
  double tyre_sink_m = 0;
  double sink_m = 0;  // Of the frame.
  double load_n = 0;
  double side_n = 0;
};

/// The straight line through the frame's sinking at the axles.
struct Sinking {
  double at_origin_m = 0;
  double per_m = 0;

  Sinking(const Profile& truck, std::span<const AxleState> axles) {
    const auto count = static_cast<double>(axles.size());
    double mean_x_m = 0;
    for (const Axle& axle : truck.axles) mean_x_m += axle.x_m / count;
    double spread_m2 = 0;
    for (std::size_t axle = 0; axle < axles.size(); ++axle) {
      const double arm_m = truck.axles[axle].x_m - mean_x_m;
      at_origin_m += axles[axle].sink_m / count;
      per_m += axles[axle].sink_m * arm_m;
      spread_m2 += arm_m * arm_m;
    }
    per_m /= spread_m2;
    at_origin_m -= per_m * mean_x_m;
  }

  [[nodiscard]] double At(double x_m) const { return at_origin_m + per_m * x_m; }
};

double TotalLoadN(std::span<const AxleState> axles) {
  double total_n = 0;
  for (const AxleState& axle : axles) total_n += axle.load_n;
  return total_n;
}

/// Adds the load that traction puts on pivoted axles. It depends on the mass, so two rounds settle it.
void AddTraction(const Profile& truck, const Sinking& sinking, double forward_mps2, double up_mps2,
                 std::span<AxleState> axles) {
  const double driven_axles = std::ranges::count(truck.axles, true, &Axle::driven);
  const double driven_mps2 = std::max(forward_mps2, -kMostRetardingMps2);
  for (int round = 0; round < 2; ++round) {
    const double mass_kg = TotalLoadN(axles) / up_mps2;
    for (std::size_t index = 0; index < axles.size(); ++index) {
      const Axle& axle = truck.axles[index];
      const double ahead_m = axle.linkage.pivot_ahead_m;
      if (ahead_m == 0) continue;
      const double share = driven_axles > 0 ? axle.driven / driven_axles : index + 1 == axles.size();
      const double force_n =
          share * mass_kg * driven_mps2 + axles[index].load_n / up_mps2 * (forward_mps2 - driven_mps2);
      const double height_m = axle.linkage.pivot_height_m - sinking.At(axle.x_m + ahead_m);
      const double unsprung_kg = 2 * axle.unsprung_mass_kg;
      axles[index].load_n =
          axles[index].support_n + unsprung_kg * up_mps2 +
          (height_m * force_n + (axle.tyre.radius_m - height_m) * unsprung_kg * forward_mps2) / ahead_m;
    }
  }
}

/// Side forces balance about the centre of gravity, so the axles share them as they would share its weight
/// without the pitch moment `transfer_nm`. Unsteered axles also scrub, and the front one resists their
/// couple.
void AddSideForces(const Profile& truck, double side_per_load, double transfer_nm, double curvature_per_m,
                   std::span<AxleState> axles) {
  const double rear_n = TotalLoadN(axles.subspan(1));
  double middle_m = 0;
  for (std::size_t axle = 1; axle < axles.size(); ++axle)
    middle_m += axles[axle].load_n / rear_n * truck.axles[axle].x_m;
  double front_n = side_per_load * transfer_nm / (truck.axles.front().x_m - middle_m);
  for (std::size_t axle = 1; axle < axles.size(); ++axle) {
    const double arm_m = truck.axles[axle].x_m - middle_m;
    axles[axle].side_n =
        -truck.axles[axle].tyre.cornering_stiffness_per_rad * axles[axle].load_n * curvature_per_m * arm_m;
    front_n -= axles[axle].side_n * arm_m / (truck.axles.front().x_m - middle_m);
  }
  for (std::size_t axle = 0; axle < axles.size(); ++axle) {
    axles[axle].side_n +=
        axles[axle].load_n * side_per_load + (axle == 0 ? front_n : -front_n * axles[axle].load_n / rear_n);
  }
}

}  // namespace

double SupportN(const Profile& truck, std::size_t wheel, double pressure_pa) {
  return (pressure_pa - kAtmospherePa) * truck.StrutOf(wheel).RodAreaM2() *
         MotionRatio(truck.axles[wheel / 2], TravelAtM(truck, wheel, pressure_pa));
}

DriveBalance BalanceOf(const Profile& truck, const std::vector<double>& empty_support_n,
                       const DriveBlock& block) {
  DriveBalance balance;
  std::array<AxleState, kMaxAxles> storage;
  const std::span axles(storage.data(), truck.axles.size());
  double support_n = 0;
  for (std::size_t wheel = 0; wheel < truck.WheelCount(); ++wheel) {
    const Axle& axle = truck.axles[wheel / 2];
    const SensorCorrection& error = truck.corrections[truck.SensorWheel(wheel)];
    const double pressure_pa = error.gain * block.pressure_pa[wheel] + error.offset_pa;
    const double travel_m = TravelAtM(truck, wheel, pressure_pa);
    const double ratio = MotionRatio(axle, travel_m);
    const double wheel_n = (pressure_pa - kAtmospherePa) * truck.StrutOf(wheel).RodAreaM2() * ratio;
    const double tyre_sink_m = (wheel_n - empty_support_n[wheel / 2]) / axle.tyre.stiffness_n_per_m;
    AxleState& state = axles[wheel / 2];
    support_n += wheel_n;
    state.support_n += wheel_n;
    state.difference_n += wheel % 2 == 1 ? wheel_n : -wheel_n;
    state.tyre_sink_m += tyre_sink_m / 2;
    state.sink_m += (tyre_sink_m + (travel_m - axle.static_travel_m) / ratio) / 2;
    balance.least_travel_share =
        std::min(balance.least_travel_share,
                 TravelAtM(truck, wheel, block.lowest_pa[wheel]) / truck.StrutOf(wheel).stroke_m);
  }
  const Sinking sinking(truck, axles);
  const double pitch_rad = -sinking.per_m;

  // From the IMU to the centre of gravity, which in a bend lies on another circle.
  const Imu imu = truck.imu.value_or(Imu{});
  const double ahead_m =
      imu.x_m - truck.payload.x_m * std::clamp(1 - truck.body.mass_kg * kGravityMps2 / support_n, 0.0, 1.0);
  const double spin_per_s2 = block.yaw_rate_radps * block.yaw_rate_radps;
  const double frame_x_mps2 = block.accel_x_mps2 - imu.pitch_rad * block.accel_z_mps2 +
                              spin_per_s2 * ahead_m + block.yaw_gain_radps2 * imu.y_m;
  // Lateral force stays in the frame's axes, and so includes the weight that the frame's lean moves aside.
  const double lateral_mps2 = block.accel_y_mps2 - imu.roll_rad * block.accel_z_mps2 + spin_per_s2 * imu.y_m -
                              block.yaw_gain_radps2 * ahead_m;
  const double forward_mps2 = frame_x_mps2 - block.accel_z_mps2 * pitch_rad;
  const double up_mps2 = block.accel_z_mps2 + frame_x_mps2 * pitch_rad;

  for (std::size_t axle = 0; axle < axles.size(); ++axle)
    axles[axle].load_n = axles[axle].support_n + 2 * truck.axles[axle].unsprung_mass_kg * up_mps2;
  AddTraction(truck, sinking, forward_mps2, up_mps2, axles);
  const double hub_m = truck.axles.back().tyre.radius_m;
  const SprungMass sprung =
      SprungMassWith(truck, std::max(TotalLoadN(axles) / up_mps2 - truck.EmptyMassKg(), 0.0));
  const double transfer_nm = forward_mps2 * (sprung.mass_kg * (sprung.cg_height_m - sinking.At(sprung.x_m)) +
                                             (truck.EmptyMassKg() - truck.body.mass_kg) * hub_m);
  AddSideForces(truck, lateral_mps2 / up_mps2, transfer_nm,
                block.yaw_rate_radps / std::max(block.speed_mps, 2.0), axles);

  // The hubs pitch with the frame, so the masses above them swing about them.
  double x_moment_kg_m = -truck.body.mass_kg * (truck.body.cg_height_m - hub_m) * pitch_rad;
  double height_moment_kg_m = truck.body.mass_kg * (truck.body.cg_height_m - sinking.At(0));
  double pitch_nm = 0;
  double roll_nm = 0;
  for (std::size_t index = 0; index < axles.size(); ++index) {
    const Axle& axle = truck.axles[index];
    const AxleState& state = axles[index];
    const LoadPaths paths = LoadPathsOf(axle);
    x_moment_kg_m += 2 * axle.unsprung_mass_kg * axle.x_m;
    height_moment_kg_m += 2 * axle.unsprung_mass_kg * (axle.tyre.radius_m - state.tyre_sink_m);
    pitch_nm += state.load_n * axle.x_m;
    roll_nm += (paths.split * state.difference_n + paths.side_slope * state.side_n +
                2 * paths.lateral_mass_kg * lateral_mps2) *
               axle.track_m / 2;
    if (paths.rigid) roll_nm -= state.side_n * state.tyre_sink_m;
    balance.size[2] = std::hypot(balance.size[2], state.support_n * paths.split * axle.track_m / 2);
  }
  const double load_n = TotalLoadN(axles);
  const double payload_height_m = truck.payload.cg_height_m - sinking.At(truck.payload.x_m);
  const double payload_x_m = truck.payload.x_m - (truck.payload.cg_height_m - hub_m) * pitch_rad;
  balance.unexplained = {load_n - truck.EmptyMassKg() * up_mps2,
                         pitch_nm - x_moment_kg_m * up_mps2 + height_moment_kg_m * forward_mps2,
                         roll_nm - height_moment_kg_m * lateral_mps2};
  balance.by_payload = {{{up_mps2, 0, 0, 0},
                         {payload_x_m * up_mps2 - payload_height_m * forward_mps2, up_mps2, 0, -forward_mps2},
                         {payload_height_m * lateral_mps2, 0, -up_mps2, lateral_mps2}}};
  balance.size[0] = load_n;
  balance.size[1] = load_n * (truck.axles.front().x_m - truck.axles.back().x_m) / 2;
  balance.mass_kg = load_n / up_mps2;
  balance.forward_mps2 = forward_mps2;
  return balance;
}

}  // namespace strutd::calibrate
