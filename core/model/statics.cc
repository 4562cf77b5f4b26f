#include "core/model/statics.h"

#include <algorithm>
#include <cmath>

#include "core/model/gas.h"
#include "core/model/linkage.h"

namespace strutd {
namespace {

constexpr int kStrokeSteps = 64;

/// A corner along its stroke: how far the body has sunk there, against the force that holds it up.
class CornerSpring {
 public:
  CornerSpring(const Profile& profile, const Axle& axle) {
    const Strut& strut = profile.struts[axle.strut];
    const double step_m = UsableStrokeM(strut, profile.oil) / kStrokeSteps;
    double hub_rise_m = 0;
    for (int step = 0; step <= kStrokeSteps; ++step) {
      const double travel_m = step * step_m;
      const double pressure_pa = SettledPressurePa(strut, profile.oil, travel_m, profile.temperature_c);
      const double support_n =
          (pressure_pa - kAtmospherePa) * strut.RodAreaM2() * MotionRatio(axle, travel_m);
      points_.push_back({hub_rise_m + support_n / axle.tyre.stiffness_n_per_m, support_n, travel_m});
      hub_rise_m += step_m / MotionRatio(axle, travel_m + step_m / 2);
    }
    tyre_stiffness_n_per_m_ = axle.tyre.stiffness_n_per_m;
    // The empty truck stands level at the profile's static travel.
    const double position = std::clamp(axle.static_travel_m / step_m, 0.0, kStrokeSteps - 1e-9);
    const auto index = static_cast<std::size_t>(position);
    level_m_ = std::lerp(points_[index].sink_m, points_[index + 1].sink_m, position - std::floor(position));
  }

  struct Point {
    double sink_m;
    double support_n;
    double travel_m;
  };

  /// Beyond the stroke, an end stop carries the load and only the tyre gives.
  [[nodiscard]] Point At(double sink_m) const {
    sink_m += level_m_;
    const auto high = std::ranges::upper_bound(points_, sink_m, {}, &Point::sink_m);
    if (high == points_.begin() || high == points_.end()) {
      const Point& stop = high == points_.begin() ? points_.front() : points_.back();
      return {sink_m, stop.support_n + tyre_stiffness_n_per_m_ * (sink_m - stop.sink_m), stop.travel_m};
    }
    const auto low = high - 1;
    const double fraction = (sink_m - low->sink_m) / (high->sink_m - low->sink_m);
    return {sink_m, std::lerp(low->support_n, high->support_n, fraction),
            std::lerp(low->travel_m, high->travel_m, fraction)};
  }

 private:
  std::vector<Point> points_;
  double tyre_stiffness_n_per_m_ = 0;
  double level_m_ = 0;
};

/// The root of a rising function, within +-`reach`.
template <typename Function>
double Bisect(double reach, Function function) {
  double low = -reach;
  double high = reach;
  for (int iteration = 0; iteration < 44; ++iteration) {
    const double middle = (low + high) / 2;
    (function(middle) < 0 ? low : high) = middle;
  }
  return (low + high) / 2;
}

}  // namespace

SprungMass SprungMassWith(const Profile& profile, double payload_kg) {
  const Body& body = profile.body;
  const Payload& payload = profile.payload;
  const double mass_kg = body.mass_kg + payload_kg;
  const double rise_m = payload.cg_height_m - body.cg_height_m;
  // Parallel axes for two bodies: their reduced mass times the square of their separation.
  const double reduced_mass_kg = body.mass_kg * payload_kg / mass_kg;
  return {
      .mass_kg = mass_kg,
      .x_m = payload.x_m * payload_kg / mass_kg,
      .cg_height_m = body.cg_height_m + rise_m * payload_kg / mass_kg,
      .roll_inertia_kg_m2 = body.roll_inertia_kg_m2 +
                            payload_kg * payload.roll_gyration_m * payload.roll_gyration_m +
                            reduced_mass_kg * rise_m * rise_m,
      .pitch_inertia_kg_m2 = body.pitch_inertia_kg_m2 +
                             payload_kg * payload.pitch_gyration_m * payload.pitch_gyration_m +
                             reduced_mass_kg * (rise_m * rise_m + payload.x_m * payload.x_m),
  };
}

double LinkedCentreXM(const Profile& profile, std::size_t axle) {
  double sum_m = 0;
  double count = 0;
  for (std::size_t other = 0; other < profile.axles.size(); ++other) {
    if (profile.SensorWheel(2 * other) != profile.SensorWheel(2 * axle)) continue;
    sum_m += profile.axles[other].x_m;
    ++count;
  }
  return sum_m / count;
}

std::vector<StaticCorner> SolveStatics(const Profile& profile, double payload_kg) {
  if (profile.IsBench()) return {};
  const SprungMass sprung = SprungMassWith(profile, payload_kg);
  std::vector<CornerSpring> springs;
  std::vector<double> arms_m;
  for (std::size_t axle = 0; axle < profile.axles.size(); ++axle) {
    springs.emplace_back(profile, profile.axles[profile.SensorWheel(2 * axle) / 2]);
    arms_m.push_back(LinkedCentreXM(profile, axle) - sprung.x_m);
  }

  const auto corner = [&](std::size_t axle, double sink_m, double pitch_rad) {
    return springs[axle].At(sink_m + pitch_rad * arms_m[axle]);
  };
  const auto sink_at = [&](double pitch_rad) {
    return Bisect(50.0, [&](double sink_m) {
      double support_n = 0;
      for (std::size_t axle = 0; axle < springs.size(); ++axle)
        support_n += corner(axle, sink_m, pitch_rad).support_n;
      return 2 * support_n - sprung.mass_kg * kGravityMps2;
    });
  };
  const double pitch_rad = Bisect(1.0, [&](double trial_rad) {
    const double sink_m = sink_at(trial_rad);
    double moment_nm = 0;
    for (std::size_t axle = 0; axle < springs.size(); ++axle) {
      moment_nm += corner(axle, sink_m, trial_rad).support_n * arms_m[axle];
    }
    return moment_nm;
  });

  const double sink_m = sink_at(pitch_rad);
  std::vector<StaticCorner> corners;
  for (std::size_t index = 0; index < springs.size(); ++index) {
    const Axle& axle = profile.axles[index];
    const Strut& strut = profile.struts[axle.strut];
    const CornerSpring::Point point = corner(index, sink_m, pitch_rad);
    const double force_n = point.support_n / MotionRatio(axle, point.travel_m);
    const bool on_stop = point.travel_m <= 0 || point.travel_m >= strut.stroke_m * (1 - 1e-9);
    const double pressure_pa =
        on_stop ? SettledPressurePa(strut, profile.oil, point.travel_m, profile.temperature_c)
                : force_n / strut.RodAreaM2() + kAtmospherePa;
    corners.push_back({
        .pressure_pa = pressure_pa,
        .travel_m =
            on_stop ? point.travel_m : SettledTravelM(strut, profile.oil, pressure_pa, profile.temperature_c),
        .strut_force_n = force_n,
        .wheel_load_n = point.support_n + axle.unsprung_mass_kg * kGravityMps2,
    });
  }
  return corners;
}

}  // namespace strutd
