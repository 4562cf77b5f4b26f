#pragma once

#include <memory>
#include <vector>

#include "core/estimate/estimator.h"
#include "core/estimate/observer/lanes.h"
#include "core/estimate/observer/smoother_bank.h"

namespace strutd::observer {

/// What the slow step needs to know of an axle, or of the strut on a bench.
struct AxleModel {
  SmootherBank smoothers;
  float hop_radps;
  float design_intensity;        ///< Of the smoother's driving noise on an ordinary haul road, in m^2/s^5.
  float intensity_per_variance;  ///< That intensity, for each unit of variance in the strut's acceleration.
  float inertia_kg;  ///< Error of a wheel's load for each m/s2 of error in a strut's acceleration.
};

/// Everything that the observer derives from a profile, a sample rate and a look-ahead.
struct ObserverModel {
  explicit ObserverModel(const EstimatorSetup& estimator_setup);

  /// Built once for all the vehicles that share a setup.
  [[nodiscard]] static std::shared_ptr<const ObserverModel> For(const EstimatorSetup& setup);

  [[nodiscard]] const Profile& GetProfile() const { return *setup.profile; }

  EstimatorSetup setup;
  std::size_t wheel_count;
  std::size_t window;  ///< lag + 1
  std::size_t gain_count;
  float period_s;
  float rate_hz;
  float dynamic;  ///< 0 if the rate is too low for speed and acceleration, else 1.
  float noise_pa;
  float body_follow;  ///< The share by which BodyState's weight and pitch moment follow each sample.
  int slow_step_samples;
  std::vector<StrutConstants> struts;  ///< By block.
  std::vector<ChassisConstants> chassis;
  std::vector<AxleModel> axles;
};

/// One vehicle's state.
struct ObserverState {
  explicit ObserverState(const ObserverModel& model);

  /// A wheel's lane of a BlockState row.
  [[nodiscard]] float& At(Lanes BlockState::*row, std::size_t wheel) {
    return (blocks[wheel / kBlockWheels].*row)[wheel % kBlockWheels];
  }

  /// Of the wheel's gas spring, at the newest sample.
  [[nodiscard]] float StiffnessPaPerM(const ObserverModel& model, std::size_t wheel) const {
    return smoother.past[wheel / kBlockWheels * model.window + smoother.newest]
        .stiffness_pa_per_m[wheel % kBlockWheels];
  }

  std::vector<BlockState> blocks;
  SmootherMemory smoother;
  BodyState body;
};

/// A wheel's lane of a row of constants.
template <typename Constants>
[[nodiscard]] float LaneOf(const std::vector<Constants>& blocks, Lanes Constants::*row, std::size_t wheel) {
  return (blocks[wheel / kBlockWheels].*row)[wheel % kBlockWheels];
}

}  // namespace strutd::observer
