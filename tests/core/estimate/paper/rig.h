#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "core/estimate/estimator.h"
#include "core/model/profile_reader.h"

namespace strutd::paper {

/// A built-in profile whose sensors have no filter and next to no noise, so that closed forms hold.
inline Profile WithIdealSensors(const std::string& name) {
  Profile profile = *LoadProfile(name);
  profile.sensor.low_pass_hz = 0;
  profile.sensor.noise_pa = 0;
  return profile;
}

/// Feeds an estimator with pressures that are functions of time.
struct Rig {
  Profile profile;
  Method method = Method::kIterative;
  double rate_hz = 360;
  double lookahead_s = 0.025;

  using Source = std::function<void(double time_s, EstimatorInput& input)>;

  /// Element i describes the instant i / rate_hz.
  [[nodiscard]] std::vector<Estimate> Run(double duration_s, const Source& source) const {
    const int lag = static_cast<int>(lookahead_s * rate_hz + 1e-6);
    const auto estimator =
        MakeEstimator(method, {std::make_shared<const Profile>(profile), 1 / rate_hz, lag});
    std::vector<EstimatorInput> inputs(static_cast<std::size_t>(duration_s * rate_hz) + lag);
    std::vector<Estimate> estimates;
    for (int step = 0; step < std::ssize(inputs); ++step) {
      inputs[step].temperature_c = static_cast<float>(profile.temperature_c);
      source(step / rate_hz, inputs[step]);
      if (step == 0) estimator->Reset(inputs[0]);
      Estimate estimate;
      if (step >= lag) estimate.wheel_flags = inputs[step - lag].flags;
      estimator->Step(inputs[step], estimate);
      if (step >= lag) estimates.push_back(estimate);
    }
    return estimates;
  }

  /// The estimate once the wheels have stood at these pressures.
  [[nodiscard]] Estimate Standing(const std::vector<double>& pressures_pa) const {
    return Run(0.2,
               [&](double, EstimatorInput& input) {
                 for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel) {
                   input.pressure_pa[wheel] = static_cast<float>(pressures_pa[wheel % pressures_pa.size()]);
                 }
               })
        .back();
  }
};

}  // namespace strutd::paper
