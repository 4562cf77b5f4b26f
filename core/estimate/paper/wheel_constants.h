#pragma once

#include <memory>
#include <vector>

#include "core/estimate/estimator.h"
#include "core/estimate/paper/strutd_wheel.h"

namespace strutd::paper {

/// The running means need about this long to forget where in a cycle they started.
inline constexpr double kWarmUpS = 2.0;

/// What the steps in strutd_wheel.h need to know about a profile, at one sample rate and look-ahead.
class WheelConstants {
 public:
  explicit WheelConstants(const EstimatorSetup& setup);

  /// The same object for every vehicle with this setup.
  [[nodiscard]] static std::shared_ptr<const WheelConstants> Shared(const EstimatorSetup& setup);

  /// By index into Profile::struts. All smoothers have the same span.
  [[nodiscard]] const StrutdSmoother& Smoother(std::size_t strut) const { return smoothers_[strut]; }
  [[nodiscard]] const StrutdStops& Stops(std::size_t strut) const { return stops_[strut]; }
  [[nodiscard]] const std::vector<StrutdAxle>& Axles() const { return axles_; }

 private:
  std::shared_ptr<const Profile> profile_;  // Its address is the key in the cache.

  std::vector<StrutdSmoother> smoothers_;
  std::vector<StrutdStops> stops_;
  std::vector<StrutdAxle> axles_;
};

}  // namespace strutd::paper
