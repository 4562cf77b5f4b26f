#include "core/estimate/paper/wheel_constants.h"

#include <algorithm>
#include <tuple>

#include "core/estimate/paper/smoother_design.h"
#include "core/estimate/shared_cache.h"
#include "core/model/linkage.h"

namespace strutd::paper {
namespace {

// Charge and temperature leave the amount of gas, and so its length, about this uncertain.
constexpr double kGasLengthDoubt = 0.04;

StrutdStops StopsOf(const Strut& strut) {
  const double extended_length_m = strut.charge_volume_m3 / strut.RodAreaM2();
  const double bottomed_length_m = std::max(extended_length_m - strut.stroke_m, 0.0);
  return {.topped_out_m = static_cast<float>(kGasLengthDoubt * extended_length_m),
          .bottomed_m = static_cast<float>(strut.stroke_m - kGasLengthDoubt * bottomed_length_m),
          .stroke_m = static_cast<float>(strut.stroke_m)};
}

StrutdAxle AxleConstants(const Axle& axle, const Strut& strut, bool quasi_static) {
  StrutdAxle constants{};
  for (int node = 0; node <= kStrutdRatioCells + 1; ++node) {
    constants.ratios[node] =
        static_cast<float>(MotionRatio(axle, strut.stroke_m * node / int{kStrutdRatioCells}));
  }
  constants.cells_per_m = static_cast<float>(int{kStrutdRatioCells} / strut.stroke_m);
  constants.unsprung_weight_n = static_cast<float>(axle.unsprung_mass_kg * kGravityMps2);
  constants.roll_lever = static_cast<float>(SpringBaseM(axle) / axle.track_m);
  if (quasi_static) return constants;
  constants.heave_mass_kg = static_cast<float>(axle.unsprung_mass_kg);
  constants.roll_mass_kg = static_cast<float>(LoadPathsOf(axle).roll_mass_kg);
  return constants;
}

}  // namespace

WheelConstants::WheelConstants(const EstimatorSetup& setup) : profile_(setup.profile) {
  for (const Strut& strut : profile_->struts) {
    smoothers_.push_back(DesignSmoother(strut, profile_->sensor, setup.period_s, setup.lag_samples));
    stops_.push_back(StopsOf(strut));
  }
  for (const Axle& axle : profile_->axles) {
    axles_.push_back(AxleConstants(axle, profile_->struts[axle.strut], setup.IsQuasiStatic()));
  }
}

std::shared_ptr<const WheelConstants> WheelConstants::Shared(const EstimatorSetup& setup) {
  static SharedCache<std::tuple<const Profile*, double, int, bool>, WheelConstants> cache;
  return cache.Get({setup.profile.get(), setup.period_s, setup.lag_samples, setup.IsQuasiStatic()},
                   [&] { return std::make_shared<const WheelConstants>(setup); });
}

}  // namespace strutd::paper
