#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/estimate/estimator.h"
#include "core/estimate/paper/strutd_wheel.h"
#include "core/estimate/paper/wheel_constants.h"

namespace strutd::vehicle {
class Follower;
}

namespace strutd::paper {

/// What the paper's two methods share: smooth each pressure, solve its strut, then apply Algorithm 2.
class PaperEstimator : public Estimator {
 public:
  explicit PaperEstimator(const EstimatorSetup& setup);
  ~PaperEstimator() override;

  void Reset(const EstimatorInput& first) final;
  void Step(const EstimatorInput& newest, Estimate& out) final;
  [[nodiscard]] double WarmUpS() const final { return kWarmUpS; }
  [[nodiscard]] std::string Save() const final;
  void Restore(std::string_view saved) final;

 protected:
  [[nodiscard]] const Profile& GetProfile() const { return *profile_; }

 private:
  /// `strut` is an index into Profile::struts.
  virtual StrutdStrut SolveStrut(std::size_t strut, const StrutdSignal& signal, float temperature_c) = 0;

  struct Wheel {
    std::size_t strut = 0;
    StrutdTracker tracker{};
    std::vector<StrutdReading> history;
    int guesses = 0;    ///< The newest entries of the history that are no readings.
    float read_pa = 0;  ///< The last reading.
    std::optional<int>
        bridged_before;  ///< The tracker's count as the guesses began; empty if they became a fault.
  };

  /// Replaces the guesses by a straight line to the reading that ends them.
  static void MendGuesses(const StrutdSmoother& smoother, float pressure_pa, Wheel& wheel);

  std::shared_ptr<const Profile> profile_;
  std::shared_ptr<const WheelConstants> constants_;
  std::vector<Wheel> wheels_;
  std::vector<StrutdStrut> struts_;              // By wheel.
  std::unique_ptr<vehicle::Follower> follower_;  // A strut on a bench has none.
};

}  // namespace strutd::paper
