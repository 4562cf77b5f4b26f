#include "core/estimate/observer/observer_model.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <tuple>

#include "core/estimate/observer/tolerances.h"
#include "core/estimate/shared_cache.h"
#include "core/model/gas.h"
#include "core/model/linkage.h"
#include "core/model/nitrogen.h"
#include "core/model/strut.h"

namespace strutd::observer {
namespace {

/// The rate at which the road rises under a wheel is white noise of intensity 2 pi^2 n0^2 Gd speed. This is
/// ISO 8608's class B (Gd = 64e-6 m^3 at n0 = 0.1 /m) at 10 m/s: a graded haul road. The smoothers never
/// assume a smoother one, so that a sudden pothole finds them awake.
constexpr double kDesignRoadM2PerS = 2 * std::numbers::pi * std::numbers::pi * 0.01 * 64e-6 * 10;
/// The strut speed at which its damping is linearised.
constexpr double kTypicalSpeedMps = 0.2;
/// Slower changes of the struts' total force are weight, and faster ones the body's acceleration. Bodies
/// bounce at 1 to 2 Hz; a bucket takes a second or two to empty.
constexpr double kWeightFollowS = 0.6;
constexpr double kSlowStepS = 0.1;

AxleModel ModelAxle(const EstimatorSetup& setup, const Axle& axle) {
  const Profile& profile = *setup.profile;
  const Strut& strut = profile.struts[axle.strut];
  const double ratio = MotionRatio(axle, axle.static_travel_m);
  const double hop_squared = axle.tyre.stiffness_n_per_m / axle.unsprung_mass_kg;
  const double hop_radps = std::sqrt(hop_squared);

  const FlowPaths paths = FlowPathsAt(strut, profile.oil, profile.temperature_c);
  const double pressure_pa =
      SettledPressurePa(strut, profile.oil, axle.static_travel_m, profile.temperature_c);
  const double damping_ns_per_m = (AxialForceN(strut, paths, {pressure_pa, kTypicalSpeedMps}) -
                                   AxialForceN(strut, paths, {pressure_pa, -kTypicalSpeedMps})) /
                                  (2 * kTypicalSpeedMps);
  const double damping_ratio = std::clamp((damping_ns_per_m * ratio * ratio + axle.tyre.damping_ns_per_m) /
                                              (2 * axle.unsprung_mass_kg * hop_radps),
                                          0.1, 1.0);

  double inertia_kg = axle.unsprung_mass_kg / ratio;
  if (const LoadPaths load = LoadPathsOf(axle); load.rigid)
    inertia_kg = std::hypot(axle.unsprung_mass_kg, load.roll_mass_kg) / std::numbers::sqrt2;
  return {
      SmootherBank({setup.period_s, setup.lag_samples, hop_radps, damping_ratio, profile.sensor.low_pass_hz}),
      static_cast<float>(hop_radps),
      static_cast<float>(hop_squared * hop_squared * ratio * ratio * kDesignRoadM2PerS),
      static_cast<float>(4 * damping_ratio * hop_radps), static_cast<float>(inertia_kg)};
}

/// A shaker has no wheel to hop. It is taken to sweep the band up to 8 Hz, over a tenth of the stroke.
AxleModel ModelBench(const EstimatorSetup& setup) {
  constexpr double kBandRadps = 2 * std::numbers::pi * 8;
  constexpr double kDampingRatio = 0.5;
  const double acceleration_mps2 = 0.1 * setup.profile->struts.front().stroke_m * kBandRadps * kBandRadps;
  const double per_variance = 4 * kDampingRatio * kBandRadps;
  return {SmootherBank({setup.period_s, setup.lag_samples, kBandRadps, kDampingRatio,
                        setup.profile->sensor.low_pass_hz}),
          static_cast<float>(kBandRadps),
          static_cast<float>(per_variance * acceleration_mps2 * acceleration_mps2),
          static_cast<float>(per_variance), 0};
}

/// The cubic through the motion ratio at four Chebyshev nodes of the stroke, lowest power first.
std::array<double, 4> RatioCubic(const Axle& axle, double stroke_m) {
  std::array<double, 4> nodes_m{};
  std::array<double, 4> cubic{};
  for (int node = 0; node < 4; ++node) {
    nodes_m[node] = stroke_m / 2 * (1 - std::cos(std::numbers::pi * (node + 0.5) / 4));
    cubic[node] = MotionRatio(axle, nodes_m[node]);
  }
  // Newton's divided differences, then multiplied out.
  for (int order = 1; order < 4; ++order) {
    for (int i = 3; i >= order; --i) cubic[i] = (cubic[i] - cubic[i - 1]) / (nodes_m[i] - nodes_m[i - order]);
  }
  for (int node = 2; node >= 0; --node) {
    for (int i = node; i < 3; ++i) cubic[i] -= nodes_m[node] * cubic[i + 1];
  }
  return cubic;
}

void FillStrutLane(const ObserverModel& model, std::size_t wheel, bool spare, StrutConstants& block,
                   std::size_t lane) {
  const Profile& profile = model.GetProfile();
  const Strut& strut = profile.StrutOf(wheel);
  const double rod_area_m2 = strut.RodAreaM2();
  block.present[lane] = spare ? 0 : 1;
  block.spare_pressure_pa[lane] =
      spare ? SettledPressurePa(strut, profile.oil, strut.stroke_m / 2, profile.temperature_c) : 0;
  block.cooling[lane] = -std::expm1(-model.setup.period_s / strut.thermal_time_constant_s);
  block.gas_column_m[lane] = GasMassKg(strut) / nitrogen::kDensityScaleKgM3 / rod_area_m2;
  block.full_column_m[lane] = TravelM(strut, profile.oil, 0, 0);
  block.oil_m_per_pa[lane] = strut.oil_volume_m3 / profile.oil.bulk_modulus_pa / rod_area_m2;
  block.rod_area_m2[lane] = rod_area_m2;
  block.annulus_area_m2[lane] = strut.AnnulusAreaM2();
  block.stroke_m[lane] = strut.stroke_m;
  block.coulomb_n[lane] = strut.friction.coulomb_n;
  block.coulomb_n_per_pa[lane] = strut.friction.coulomb_n_per_pa;
  block.viscous_ns_per_m[lane] = strut.friction.viscous_ns_per_m;
  block.reversal_speed_mps[lane] = FrictionReversalSpeedMps(strut.friction);
  const std::array<double, 4> cubic =
      RatioCubic(profile.IsBench() ? Axle{} : profile.axles[wheel / 2], strut.stroke_m);
  for (std::size_t power = 0; power < cubic.size(); ++power) block.ratio[power][lane] = cubic[power];
  std::size_t entry = 0;
  for (std::size_t row = 0; row < SmootherBank::kStates; ++row) {
    for (std::size_t column = 1; column < (row < 3 ? 3 : 5); ++column) {
      block.transition[entry++][lane] = model.axles[wheel / 2].smoothers.Transition(row, column);
    }
  }
}

void FillChassisLane(const Profile& profile, std::size_t wheel, ChassisConstants& block, std::size_t lane) {
  const Axle& axle = profile.axles[wheel / 2];
  const LoadPaths paths = LoadPathsOf(axle);
  const double side = wheel % 2 == 0 ? -1 : 1;
  const double half_track_m = axle.track_m / 2;
  block.side[lane] = side;
  block.x_m[lane] = axle.x_m;
  block.half_track_m[lane] = half_track_m;
  block.half_spring_base_m[lane] = SpringBaseM(axle) / 2;
  block.static_travel_m[lane] = axle.static_travel_m;
  block.unsprung_mass_kg[lane] = axle.unsprung_mass_kg;
  block.tyre_m_per_n[lane] = 1 / axle.tyre.stiffness_n_per_m;
  block.split[lane] = paths.split;
  block.roll_mass_kg[lane] = paths.roll_mass_kg;
  // Only the released kernel in core/compat reads the rest.
  block.spread[lane] = 1 / paths.split;
  block.axle_roll_per_n[lane] = paths.rigid ? side / (axle.tyre.stiffness_n_per_m * half_track_m) : 0;
  block.link_slope_tolerance[lane] = paths.side_slope_per_m > 0 ? kLinkSlopeTolerance : 0;
  block.roll_per_sink[lane] = side / (half_track_m * static_cast<double>(profile.WheelCount()));
  block.solid[lane] = paths.rigid ? 1 : 0;
  block.link_slope[lane] = paths.side_slope;
  block.link_slope_per_m[lane] = paths.side_slope_per_m;
  block.unsprung_lever_kg[lane] = paths.lateral_mass_kg;
}

}  // namespace

ObserverModel::ObserverModel(const EstimatorSetup& estimator_setup)
    : setup(estimator_setup),
      wheel_count(setup.profile->WheelCount()),
      window(setup.lag_samples + 1),
      gain_count(SmootherBank::kStates + SmootherBank::kSmoothedStates * window),
      period_s(static_cast<float>(setup.period_s)),
      rate_hz(1 / period_s),
      dynamic(setup.IsQuasiStatic() ? 0 : 1),
      // No sensor resolves less than a 16-bit step.
      noise_pa(static_cast<float>(
          std::max(setup.profile->sensor.noise_pa, setup.profile->sensor.full_scale_pa / 65536))),
      body_follow(static_cast<float>(-std::expm1(-setup.period_s / kWeightFollowS))),
      slow_step_samples(std::max(1, static_cast<int>(std::lround(kSlowStepS / setup.period_s)))),
      struts((wheel_count + kBlockWheels - 1) / kBlockWheels),
      chassis(struts.size()) {
  const Profile& profile = GetProfile();
  if (profile.IsBench()) axles.push_back(ModelBench(setup));
  for (const Axle& axle : profile.axles) axles.push_back(ModelAxle(setup, axle));
  for (std::size_t wheel = 0; wheel < struts.size() * kBlockWheels; ++wheel) {
    const bool spare = wheel >= wheel_count;
    const std::size_t lane = wheel % kBlockWheels;
    FillStrutLane(*this, spare ? 0 : wheel, spare, struts[wheel / kBlockWheels], lane);
    if (!spare && !profile.IsBench()) FillChassisLane(profile, wheel, chassis[wheel / kBlockWheels], lane);
  }
}

std::shared_ptr<const ObserverModel> ObserverModel::For(const EstimatorSetup& setup) {
  static SharedCache<std::tuple<const Profile*, double, int, bool>, ObserverModel> cache;
  return cache.Get({setup.profile.get(), setup.period_s, setup.lag_samples, setup.IsQuasiStatic()},
                   [&setup] { return std::make_shared<const ObserverModel>(setup); });
}

ObserverState::ObserverState(const ObserverModel& model)
    : blocks(model.struts.size()),
      smoother{std::vector<Lanes>(blocks.size() * model.gain_count),
               std::vector<PastSample>(blocks.size() * model.window),
               std::vector<Lanes>(blocks.size() * 2 * model.window), 0,
               SparseLanes(model.wheel_count, model.window)} {}

}  // namespace strutd::observer
