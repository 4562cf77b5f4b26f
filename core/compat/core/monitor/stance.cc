#include "core/monitor/stance.h"

#include <algorithm>

#include "core/model/gas.h"
#include "core/model/linkage.h"
#include "core/model/statics.h"
#include "core/model/strut.h"

namespace strutd::monitor {
namespace {

// Gas that has had no time to cool yields only 1 / gamma of what it will.
constexpr float kHeatCapacityRatio = 1.45F;

}  // namespace

Stance::Stance(const Profile& profile) : profile_(&profile) {
  corners_.reserve(profile.WheelCount());
  double mean_x_m = 0;
  for (const Axle& axle : profile.axles) mean_x_m += axle.x_m / static_cast<double>(profile.axles.size());
  for (const Axle& axle : profile.axles) {
    const Strut& strut = profile.struts[axle.strut];
    const double pressure_pa =
        SettledPressurePa(strut, profile.oil, axle.static_travel_m, profile.temperature_c);
    const double load_n =
        (pressure_pa - kAtmospherePa) * strut.RodAreaM2() * MotionRatio(axle, axle.static_travel_m) +
        axle.unsprung_mass_kg * kGravityMps2;
    for (const double side : {0.5, -0.5}) {
      const Corner corner{.x_m = static_cast<float>(axle.x_m - mean_x_m),
                          .y_m = static_cast<float>(side * SpringBaseM(axle)),
                          .empty_load_n = static_cast<float>(load_n)};
      x_spread_m2_ += corner.x_m * corner.x_m;
      y_spread_m2_ += corner.y_m * corner.y_m;
      corners_.push_back(corner);
    }
  }
  x_spread_m2_ = std::max(x_spread_m2_, 1e-6F);
}

void Stance::Update(const Interval& interval) {
  double mean_sink_m = 0;
  double pitch_rad = 0;  // Nose down.
  double lean_rad = 0;   // To the left.
  double sprung_n = 0;
  double forward_nm = 0;
  double left_nm = 0;
  double roll_axis_nm = 0;
  for (std::size_t index = 0; index < corners_.size(); ++index) {
    const Axle& axle = profile_->axles[index / 2];
    const Strut& strut = profile_->struts[axle.strut];
    const WheelInterval& wheel = interval.wheels[index];
    Corner& corner = corners_[index];

    const float cooling_s = kHeatCapacityRatio * static_cast<float>(strut.thermal_time_constant_s);
    const float gain = primed_ ? std::min(FilterGain(interval.duration_s, cooling_s), 1.0F) : 1;
    corner.slow_pressure_pa += gain * (wheel.pressure_pa - corner.slow_pressure_pa);
    const double settled_pa =
        corner.slow_pressure_pa + (wheel.pressure_pa - corner.slow_pressure_pa) / kHeatCapacityRatio;
    const double travel_m = SettledTravelM(strut, profile_->oil, settled_pa, interval.temperature_c);
    const double ratio = MotionRatio(axle, travel_m);
    corner.extended_length_m = static_cast<float>(TravelM(strut, profile_->oil, 0, settled_pa) / ratio);
    corner.gas_length_m = corner.extended_length_m - static_cast<float>(travel_m / ratio);
    corner.support_n_per_pa = static_cast<float>(strut.RodAreaM2() * ratio);

    // The tyres' deflection under the strut, which on a solid axle stands between them.
    const double mate_n = interval.wheels[index ^ 1].load_n;
    const double own_share = 0.5 + std::abs(corner.y_m) / axle.track_m;
    const double tyre_n = own_share * wheel.load_n + (1 - own_share) * mate_n - corner.empty_load_n;
    const double sink_m =
        2 * (travel_m - axle.static_travel_m) / (ratio + MotionRatio(axle, axle.static_travel_m)) +
        tyre_n / axle.tyre.stiffness_n_per_m;
    corner.misfit_m = static_cast<float>(sink_m);
    mean_sink_m += sink_m / static_cast<double>(corners_.size());
    pitch_rad += sink_m * corner.x_m / x_spread_m2_;
    lean_rad += sink_m * corner.y_m / y_spread_m2_;

    const double support_n = (wheel.pressure_pa - kAtmospherePa) * corner.support_n_per_pa;
    sprung_n += support_n;
    forward_nm += support_n * axle.x_m;
    left_nm += support_n * corner.y_m;
    roll_axis_nm += support_n * axle.roll_centre_height_m;
  }
  primed_ = true;
  for (Corner& corner : corners_) {
    corner.misfit_m -= static_cast<float>(mean_sink_m + pitch_rad * corner.x_m + lean_rad * corner.y_m);
  }

  payload_n_ = static_cast<float>(sprung_n - profile_->body.mass_kg * kGravityMps2);
  const SprungMass sprung = SprungMassWith(*profile_, std::max(payload_n_ / kGravityMps2, 0.0));
  // The hubs pitch with the body, so its centre of gravity swings about them.
  const double cg_height_m = sprung.cg_height_m - mean_sink_m;
  forward_moment_nm_ = static_cast<float>(
      forward_nm - sprung_n * (cg_height_m - profile_->axles[0].tyre.radius_m) * pitch_rad);
  left_moment_nm_ = static_cast<float>(left_nm - (sprung_n * cg_height_m - roll_axis_nm) * lean_rad);
}

float Stance::MisfitShare(std::size_t at, std::size_t sunk) const {
  const Corner& first = corners_[at];
  const Corner& second = corners_[sunk];
  return (at == sunk ? 1.0F : 0.0F) - 1 / static_cast<float>(corners_.size()) -
         first.x_m * second.x_m / x_spread_m2_ - first.y_m * second.y_m / y_spread_m2_;
}

}  // namespace strutd::monitor
