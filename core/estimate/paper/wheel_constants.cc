#include "core/estimate/paper/wheel_constants.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <tuple>

#include "core/estimate/paper/polytropic.h"
#include "core/estimate/paper/smoother_design.h"
#include "core/estimate/shared_cache.h"
#include "core/model/linkage.h"

namespace strutd::paper {
namespace {

// The mean pressure follows the gas as it cools, but never so fast that it follows the motion itself: the
// polytropic index already stands for the heat that a cycle loses.
constexpr double kMinMeanTimeS = 2.0;
constexpr double kFrequencyTimeS = 1.0;
// Carries the motion across a sample or two, and stops it within a tenth of a cycle of wheel hop.
constexpr double kFadeTimeS = 0.012;
// Charge and temperature leave the amount of gas, and so its length, about this uncertain.
constexpr double kGasLengthDoubt = 0.04;

StrutdSmoother SmootherWith(const std::vector<StrutdTap>& taps, const Strut& strut,
                            const EstimatorSetup& setup) {
  const auto decay = [&](double time_s) { return std::exp(-setup.period_s / time_s); };
  return {.taps = taps.data(),
          .tap_count = static_cast<int>(taps.size()),
          .lag_samples = setup.lag_samples,
          .mean_decay = static_cast<float>(decay(std::max(strut.thermal_time_constant_s, kMinMeanTimeS))),
          .power_gain = static_cast<float>(1 - decay(kFrequencyTimeS)),
          .change_fade = static_cast<float>(decay(kFadeTimeS)),
          .min_frequency_radps = static_cast<float>(2 * std::numbers::pi * kMinFrequencyHz),
          .max_frequency_radps = static_cast<float>(2 * std::numbers::pi * kMaxFrequencyHz)};
}

StrutdStops StopsOf(const Strut& strut) {
  const double extended_length_m = strut.charge_volume_m3 / strut.RodAreaM2();
  const double bottomed_length_m = std::max(extended_length_m - strut.stroke_m, 0.0);
  return {.topped_out_m = static_cast<float>(kGasLengthDoubt * extended_length_m),
          .bottomed_m = static_cast<float>(strut.stroke_m - kGasLengthDoubt * bottomed_length_m),
          .stroke_m = static_cast<float>(strut.stroke_m)};
}

StrutdAxle AxleConstants(const Axle& axle, const Strut& strut, bool quasi_static) {
  StrutdAxle constants{};
  for (int node = 0; node <= kStrutdRatioCells; ++node) {
    constants.ratios[node] =
        static_cast<float>(MotionRatio(axle, strut.stroke_m * node / int{kStrutdRatioCells}));
  }
  constants.cells_per_m = static_cast<float>(int{kStrutdRatioCells} / strut.stroke_m);
  constants.unsprung_weight_n = static_cast<float>(axle.unsprung_mass_kg * kGravityMps2);
  constants.roll_lever = static_cast<float>(SpringBaseM(axle) / axle.track_m);
  if (quasi_static) return constants;
  constants.heave_mass_kg = static_cast<float>(axle.unsprung_mass_kg);
  constants.roll_mass_kg =
      axle.linkage.kind == LinkageKind::kSolidAxle
          ? static_cast<float>(2 * axle.linkage.roll_inertia_kg_m2 / (SpringBaseM(axle) * axle.track_m))
          : constants.heave_mass_kg;
  return constants;
}

}  // namespace

WheelConstants::WheelConstants(const EstimatorSetup& setup) : profile_(setup.profile) {
  taps_.reserve(profile_->struts.size());
  for (const Strut& strut : profile_->struts) {
    taps_.push_back(DesignSmoother(strut, profile_->sensor, setup.period_s, setup.lag_samples));
    smoothers_.push_back(SmootherWith(taps_.back(), strut, setup));
    stops_.push_back(StopsOf(strut));
  }
  for (const Axle& axle : profile_->axles) {
    axles_.push_back(AxleConstants(axle, profile_->struts[axle.strut], setup.IsQuasiStatic()));
  }
}

std::shared_ptr<const WheelConstants> WheelConstants::Shared(const EstimatorSetup& setup) {
  static SharedCache<std::tuple<const Profile*, double, int>, WheelConstants> cache;
  return cache.Get({setup.profile.get(), setup.period_s, setup.lag_samples},
                   [&] { return std::make_shared<const WheelConstants>(setup); });
}

}  // namespace strutd::paper
