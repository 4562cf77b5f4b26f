#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace strutd::observer {

/// How a strut moves and how its sensor sees that.
///
/// The road's slope is white noise (ISO 8608), which reaches the strut's travel x through the tyre and the
/// hub:
///   x''' = -hop^2 x' - 2 damping hop x'' + w
/// The sensor is a second-order Butterworth filter on x plus noise. The states are x, x' dt, x'' dt^2, the
/// sensor's output minus x, and that output's rate times dt, so that all are in metres.
struct SmootherModel {
  double period_s = 0;
  int lag_samples = 0;
  double hop_radps = 0;
  double damping_ratio = 0;
  double sensor_low_pass_hz = 0;  ///< 0 if there is no filter.
};

/// Steady-state fixed-lag Kalman smoothers for one SmootherModel, over a range of signal-to-noise ratios.
/// That ratio changes with the road and, since a strut stiffens as it is loaded, with the operating point.
class SmootherBank {
 public:
  static constexpr std::size_t kStates = 5;
  static constexpr std::size_t kSmoothedStates = 3;
  /// The share of a reading's variance that arises after the filter: the converter's steps and its own noise.
  static constexpr double kUnfilteredNoiseShare = 0.1;
  using Row = std::array<double, kStates>;
  using Square = std::array<Row, kStates>;

  explicit SmootherBank(const SmootherModel& model);

  /// A place between two of the designs: each value is  low + fraction (high - low).
  struct Blend {
    const float* low;
    const float* high;
    float fraction;
    [[nodiscard]] float At(std::size_t index) const {
      return low[index] + fraction * (high[index] - low[index]);
    }
  };

  /// `intensity_per_variance` is the intensity of w over the variance of a reading, in s^-5.
  [[nodiscard]] Blend Select(float intensity_per_variance) const;

  // A design holds the filter's kStates gains; then, for each of the lag + 1 innovations from the smoothed
  // instant on, its gains on x, x' dt and x'' dt^2; then, for a metre of noise, the error of x', and the
  // variances of x'' from the noise and from the road.
  [[nodiscard]] std::size_t GainCount() const { return gain_count_; }
  [[nodiscard]] std::size_t SpeedErrorIndex() const { return gain_count_; }
  [[nodiscard]] std::size_t NoiseVarianceIndex() const { return gain_count_ + 1; }
  [[nodiscard]] std::size_t RoadVarianceIndex() const { return gain_count_ + 2; }

  [[nodiscard]] float Transition(std::size_t row, std::size_t column) const {
    return static_cast<float>(transition_[row][column]);
  }

  // The model behind the gains, in units of a reading's variance: A, Q, and the steady P before a reading.
  [[nodiscard]] const Square& ExactTransition() const { return transition_; }
  [[nodiscard]] Square Noise(float intensity_per_variance) const;
  [[nodiscard]] Square SteadyPrior(float intensity_per_variance) const;

 private:
  std::size_t gain_count_;
  Square transition_{};
  Square sensor_noise_{};
  Square road_noise_{};  ///< For a unit of `intensity_per_variance`.
  std::vector<float> designs_;
  std::vector<Square> priors_;  ///< By design.
};

}  // namespace strutd::observer
