#include "core/calibrate/drive_unknowns.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace strutd::calibrate {
namespace {

constexpr double kGuessShare = 0.2;  // How far an owner's guess is off, as a standard deviation.
constexpr double kMountingDeg = 1.5;
constexpr double kRadiansInDegree = std::numbers::pi / 180;
// Of production pressure sensors.
constexpr double kGainSd = 0.003;
constexpr double kOffsetShareOfFullScale = 0.0006;
constexpr double kLowRollCentreM = 0.3;  // Below this it moves too little load to be seen.

void AddAxleUnknowns(const Profile& profile, std::size_t index, std::vector<DriveUnknown>& unknowns) {
  // Linked axles are built alike, and no sensor tells them apart.
  std::vector<std::size_t> alike;
  for (std::size_t other = index; other < profile.axles.size(); ++other) {
    if (profile.SensorWheel(2 * other) == 2 * index) alike.push_back(other);
  }
  const auto add = [&](const std::vector<std::string>& key, auto place, double step, const char* remedy) {
    Axle axle = profile.axles[index];
    DriveUnknown unknown{{},
                         place(axle),
                         step,
                         [=](Profile& truck, double value) {
                           for (const std::size_t each : alike) place(truck.axles[each]) = value;
                         },
                         remedy};
    for (const std::size_t each : alike) {
      std::vector<std::string>& path = unknown.keys.emplace_back(key);
      path.insert(path.begin(), {"axle", std::to_string(each + 1)});
    }
    unknowns.push_back(std::move(unknown));
  };
  const auto add_length = [&](const char* key, double Linkage::*member, double typical_m,
                              const char* remedy) {
    add(
        {"linkage", key}, [member](Axle& axle) -> double& { return axle.linkage.*member; },
        kGuessShare* typical_m, remedy);
  };
  const Axle& axle = profile.axles[index];
  const Linkage& linkage = axle.linkage;
  if (axle.roll_centre_height_m > kLowRollCentreM) {
    add(
        {"roll_centre_height_m"}, [](Axle& each) -> double& { return each.roll_centre_height_m; },
        kGuessShare* axle.roll_centre_height_m, "ramps and bends, with both horizontal accelerations");
  }
  if (linkage.strut_spacing_m > 0) {
    add_length("strut_spacing_m", &Linkage::strut_spacing_m, linkage.strut_spacing_m,
               "a twisting road with lateral acceleration, or a tape measure");
  }
  if (linkage.pivot_ahead_m > 0) {
    add_length("pivot_height_m", &Linkage::pivot_height_m, linkage.pivot_height_m, "ramps, with accel_x");
    add_length("strut_behind_m", &Linkage::strut_behind_m,
               std::max(std::abs(linkage.strut_behind_m), linkage.pivot_ahead_m / 4), "more empty driving");
  }
  if (linkage.force_arm_m > 0 && linkage.ratio_by_travel.empty()) {
    add_length("force_arm_m", &Linkage::force_arm_m, linkage.force_arm_m / 2, "a tape measure");
  }
}

}  // namespace

std::vector<DriveUnknown> ListDriveUnknowns(const Profile& profile) {
  const Imu imu = profile.imu.value_or(Imu{});
  const auto mounting = [](double Imu::*angle) {
    return [angle](Profile& truck, double degrees) {
      truck.imu = truck.imu.value_or(Imu{});
      *truck.imu.*angle = degrees * kRadiansInDegree;
    };
  };
  std::vector<DriveUnknown> unknowns = {
      {{{"body", "cg_height_m"}},
       profile.body.cg_height_m,
       kGuessShare * profile.body.cg_height_m,
       [](Profile& truck, double value) { truck.body.cg_height_m = value; },
       "ramps or braking when empty, with accel_x"},
      {{{"payload", "cg_height_m"}},
       profile.payload.cg_height_m,
       kGuessShare * profile.payload.cg_height_m,
       [](Profile& truck, double value) { truck.payload.cg_height_m = value; },
       "ramps or braking when laden, with accel_x"},
      {{{"imu", "pitch_deg"}},
       imu.pitch_rad / kRadiansInDegree,
       kMountingDeg,
       mounting(&Imu::pitch_rad),
       "accel_x"},
      {{{"imu", "roll_deg"}},
       imu.roll_rad / kRadiansInDegree,
       kMountingDeg,
       mounting(&Imu::roll_rad),
       "lateral acceleration"}};
  for (std::size_t index = 0; index < profile.struts.size(); ++index) {
    const Strut& strut = profile.struts[index];
    unknowns.push_back({{{"strut", strut.name, "charge_pressure_pa"}},
                        strut.charge_pressure_pa,
                        kGuessShare * strut.charge_pressure_pa,
                        [index](Profile& truck, double value) {
                          truck.struts[index].charge_pressure_pa = std::max(value, 1.1 * kAtmospherePa);
                        },
                        "empty driving on the level"});
  }
  for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel) {
    if (profile.SensorWheel(wheel) != wheel) continue;
    if (wheel % 2 == 0) AddAxleUnknowns(profile, wheel / 2, unknowns);
    unknowns.push_back({{},
                        1,
                        kGainSd,
                        [wheel](Profile& truck, double value) { truck.corrections[wheel].gain = value; },
                        ""});
    unknowns.push_back({{},
                        0,
                        kOffsetShareOfFullScale * profile.sensor.full_scale_pa,
                        [wheel](Profile& truck, double value) { truck.corrections[wheel].offset_pa = value; },
                        ""});
  }
  return unknowns;
}

Profile TruckWith(const Profile& profile, const std::vector<DriveUnknown>& unknowns,
                  const std::vector<double>& values) {
  Profile truck = profile;
  for (std::size_t index = 0; index < unknowns.size(); ++index) {
    unknowns[index].set(truck, unknowns[index].before + unknowns[index].step * values[index]);
  }
  return truck;
}

}  // namespace strutd::calibrate
