#include "core/monitor/load_mender.h"

#include <algorithm>
#include <cmath>

#include "core/model/linkage.h"
#include "core/model/statics.h"

namespace strutd::monitor {
namespace {

constexpr float kWeightMemoryS = 2;
// In a turn the body leans, and its weight gives the rest of the roll moment.
constexpr double kLateralShareOfRollMoment = 0.85;

bool IsSaturated(const Profile& profile, const WheelInterval& wheel) {
  return (wheel.flags & flag::kOutOfRange) != 0 && wheel.pressure_pa > 0.9 * profile.sensor.full_scale_pa;
}

bool IsDead(const Profile& profile, const WheelInterval& wheel) {
  return (wheel.flags & flag::kBadReading) != 0 && !IsSaturated(profile, wheel);
}

}  // namespace

LoadMender::LoadMender(const Profile& profile) : profile_(&profile) {}

void LoadMender::Mend(Interval& interval) {
  if (!std::isnan(interval.load_sd_n)) return;
  if ((interval.flags & flag::kBadReading) != 0) ReplaceDeadWheels(interval);
  const bool on_stop = std::ranges::any_of(interval.wheels, [this](const WheelInterval& wheel) {
    return IsSaturated(*profile_, wheel) ||
           ((wheel.flags & flag::kEndStop) != 0 && !IsDead(*profile_, wheel));
  });
  if (weight_n_ == 0) weight_n_ = interval.TotalLoadN();
  if (on_stop) {
    BalanceEndStops(interval);
  } else {
    weight_n_ += FilterGain(interval.duration_s, kWeightMemoryS) * (interval.TotalLoadN() - weight_n_);
  }
  AddLinkTransfer(interval);
}

// The struts of every axle share a turn in about the same proportion, so a dead one follows from its mate.
void LoadMender::ReplaceDeadWheels(Interval& interval) const {
  double difference_pa = 0;
  double sum_pa = 0;
  for (std::size_t left = 0; left < interval.wheels.size(); left += 2) {
    const WheelInterval& left_wheel = interval.wheels[left];
    const WheelInterval& right_wheel = interval.wheels[left + 1];
    if (IsDead(*profile_, left_wheel) || IsDead(*profile_, right_wheel)) continue;
    difference_pa += right_wheel.pressure_pa - left_wheel.pressure_pa;
    sum_pa += right_wheel.pressure_pa + left_wheel.pressure_pa;
  }
  const double to_right = sum_pa > 0 ? std::clamp(difference_pa / sum_pa, -0.7, 0.7) : 0;

  for (std::size_t dead = 0; dead < interval.wheels.size(); ++dead) {
    WheelInterval& mate = interval.wheels[dead ^ 1];
    if (!IsDead(*profile_, interval.wheels[dead]) || IsDead(*profile_, mate)) continue;
    const Axle& axle = profile_->axles[dead / 2];
    const double to_dead = dead % 2 == 1 ? to_right : -to_right;
    const double mate_spring_n = (mate.pressure_pa - kAtmospherePa) * profile_->StrutOf(dead).RodAreaM2() *
                                 MotionRatio(axle, axle.static_travel_m);
    const double mean_spring_n = mate_spring_n / (1 - to_dead);
    const double mean_load_n = mean_spring_n + axle.unsprung_mass_kg * kGravityMps2;
    const double transfer_n = mean_spring_n * to_dead * SpringBaseM(axle) / axle.track_m;
    interval.wheels[dead].load_n = static_cast<float>(mean_load_n + transfer_n);
    mate.load_n = static_cast<float>(mean_load_n - transfer_n);
  }
}

// A topped-out strut reads too much, and a bottomed or saturated one too little. The weight says how much.
void LoadMender::BalanceEndStops(Interval& interval) const {
  const float missing_n = weight_n_ - interval.TotalLoadN();
  const auto explains = [&](std::size_t index) {
    const WheelInterval& wheel = interval.wheels[index];
    if (IsSaturated(*profile_, wheel)) return missing_n > 0;
    const bool bottomed = wheel.pressure_pa > 1.5 * profile_->StrutOf(index).charge_pressure_pa;
    return (wheel.flags & flag::kEndStop) != 0 && bottomed == (missing_n > 0);
  };
  float count = 0;
  for (std::size_t index = 0; index < interval.wheels.size(); ++index) count += explains(index) ? 1 : 0;
  for (std::size_t index = 0; index < interval.wheels.size(); ++index) {
    float& load_n = interval.wheels[index].load_n;
    if (explains(index)) load_n = std::max(load_n + missing_n / count, 0.0F);
  }
}

// Lateral force enters an axle at its roll centre, and a solid axle overturns by its own mass too.
void LoadMender::AddLinkTransfer(Interval& interval) const {
  std::array<double, kMaxAxles> link_moment_kg_m;
  double sprung_kg = 0;
  double roll_axis_kg_m = 0;
  double spring_moment_nm = 0;
  for (std::size_t index = 0; index < profile_->axles.size(); ++index) {
    const Axle& axle = profile_->axles[index];
    const double left_n = interval.wheels[2 * index].load_n;
    const double right_n = interval.wheels[2 * index + 1].load_n;
    const double carried_kg =
        std::max((left_n + right_n) * (1 / kGravityMps2) - 2 * axle.unsprung_mass_kg, 0.0);
    sprung_kg += carried_kg;
    roll_axis_kg_m += carried_kg * axle.roll_centre_height_m;
    spring_moment_nm += (right_n - left_n) * axle.track_m / 2;
    link_moment_kg_m[index] =
        carried_kg * axle.roll_centre_height_m +
        (axle.linkage.kind == LinkageKind::kSolidAxle ? 2 * axle.unsprung_mass_kg * axle.tyre.radius_m : 0);
  }
  double lateral_mps2 = interval.lateral_mps2;
  if (std::isnan(lateral_mps2)) {
    const SprungMass sprung = SprungMassWith(*profile_, std::max(sprung_kg - profile_->body.mass_kg, 0.0));
    const double height_kg_m = sprung.mass_kg * sprung.cg_height_m;
    lateral_mps2 = kLateralShareOfRollMoment * spring_moment_nm /
                   std::max(height_kg_m - roll_axis_kg_m, height_kg_m / 5);
  }
  for (std::size_t index = 0; index < profile_->axles.size(); ++index) {
    float& left_n = interval.wheels[2 * index].load_n;
    float& right_n = interval.wheels[2 * index + 1].load_n;
    const auto wanted_n =
        static_cast<float>(lateral_mps2 * link_moment_kg_m[index] / profile_->axles[index].track_m);
    const float transfer_n = std::max(std::min(wanted_n, left_n), -right_n);
    left_n -= transfer_n;
    right_n += transfer_n;
  }
}

}  // namespace strutd::monitor
