#include "core/estimate/observer/smoother_bank.h"

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <numbers>

namespace strutd::observer {
namespace {

using Matrix = Eigen::Matrix<double, SmootherBank::kStates, SmootherBank::kStates>;
using Vector = Eigen::Matrix<double, SmootherBank::kStates, 1>;

// The designs step by factors of two, from a bandwidth of about 2 Hz to one of about 400 Hz.
constexpr int kDesignCount = 48;
constexpr double kLowestLog2Ratio = 28;
/// Motion that is seen too late spoils the spring's and the damper's force along with the inertia's.
constexpr double kLatenessWeight = 2;
/// What even hindsight misses lies above the smoother's band, at wavelengths that a tyre's footprint
/// swallows.
constexpr double kEnvelopedShare = 0.9;
constexpr double kHindsightS = 0.1;

/// One period of  state' = dynamics * state + noise.
struct Discrete {
  Matrix transition;
  Matrix covariance;
};

/// By doubling a tiny step, which stays accurate when the sensor's filter is far faster than the sampling.
Discrete Discretise(const Matrix& dynamics, int driven_state) {
  constexpr int kDoublings = 24;
  const double step = std::ldexp(1.0, -kDoublings);
  Discrete result{Matrix::Identity() + step * dynamics, Matrix::Zero()};
  result.covariance(driven_state, driven_state) = step;
  for (int doubling = 0; doubling < kDoublings; ++doubling) {
    result.covariance += (result.transition * result.covariance * result.transition.transpose()).eval();
    result.transition = (result.transition * result.transition).eval();
  }
  return result;
}

/// The filter's steady covariance before a reading: the Riccati equation, by the doubling algorithm.
Matrix SteadyCovariance(const Matrix& transition, const Matrix& noise, const Vector& reading,
                        double reading_variance) {
  Matrix a = transition.transpose();
  Matrix g = reading * reading.transpose() / reading_variance;
  Matrix h = noise;
  for (int doubling = 0; doubling < 40 && a.norm() > 1e-12; ++doubling) {
    const Matrix w = (Matrix::Identity() + g * h).eval().inverse();
    const Matrix wa = w * a;
    h += (a.transpose() * h * wa).eval();
    g += (a * w * g * a.transpose()).eval();
    a = (a * wa).eval();
  }
  return (h + h.transpose()) / 2;
}

SmootherBank::Square ToSquare(const Matrix& matrix) {
  SmootherBank::Square square{};
  for (std::size_t row = 0; row < square.size(); ++row) {
    for (std::size_t column = 0; column < square.size(); ++column) square[row][column] = matrix(row, column);
  }
  return square;
}

/// a_weight a + b_weight b
SmootherBank::Square Mix(double a_weight, SmootherBank::Square a, double b_weight,
                         const SmootherBank::Square& b) {
  for (std::size_t row = 0; row < a.size(); ++row) {
    for (std::size_t column = 0; column < a.size(); ++column)
      a[row][column] = a_weight * a[row][column] + b_weight * b[row][column];
  }
  return a;
}

/// Among the designs, with a fraction.
float PositionOf(float intensity_per_variance) {
  return std::clamp(std::log2(intensity_per_variance) - static_cast<float>(kLowestLog2Ratio), 0.0F,
                    kDesignCount - 1.001F);
}

}  // namespace

SmootherBank::SmootherBank(const SmootherModel& model)
    : gain_count_(kStates + kSmoothedStates * (model.lag_samples + 1)) {
  // Time is in periods. A filter this fast has no delay to speak of, and leaves the noise white.
  constexpr double kFastestFilter = 200;
  const double hop = model.hop_radps * model.period_s;
  const double corner =
      model.sensor_low_pass_hz > 0
          ? std::min(2 * std::numbers::pi * model.sensor_low_pass_hz * model.period_s, kFastestFilter)
          : kFastestFilter;
  Matrix dynamics = Matrix::Zero();
  dynamics(0, 1) = dynamics(1, 2) = 1;
  dynamics(2, 1) = -hop * hop;
  dynamics(2, 2) = -2 * model.damping_ratio * hop;
  dynamics(3, 1) = -1;
  dynamics(3, 4) = 1;
  dynamics(4, 3) = -corner * corner;
  dynamics(4, 4) = -std::numbers::sqrt2 * corner;
  const Vector reading{1, 0, 0, 1, 0};

  const Discrete road = Discretise(dynamics, 2);
  const Matrix& transition = road.transition;
  // Noise of unit intensity leaves the filter with the variance 1 / (2 sqrt(2) corner^3).
  const Matrix sensor_noise = Discretise(dynamics, 4).covariance * 2 * std::numbers::sqrt2 *
                              std::pow(corner, 3) * (1 - kUnfilteredNoiseShare);
  transition_ = ToSquare(transition);
  sensor_noise_ = ToSquare(sensor_noise);
  road_noise_ = ToSquare(std::pow(model.period_s, 5) * road.covariance);

  Eigen::Array2d previous_errors(1e30,
                                 1e30);  // Of the acceleration: within the look-ahead, and in hindsight.
  for (int design = 0; design < kDesignCount; ++design) {
    const double intensity = std::exp2(kLowestLog2Ratio + design) * std::pow(model.period_s, 5);
    const Matrix prior = SteadyCovariance(transition, sensor_noise + intensity * road.covariance, reading,
                                          kUnfilteredNoiseShare);
    priors_.push_back(ToSquare(prior));
    const double innovation_variance = reading.dot(prior * reading) + kUnfilteredNoiseShare;
    const Vector filter_gain = prior * reading / innovation_variance;
    designs_.insert(designs_.end(), filter_gain.begin(), filter_gain.end());

    // The error at the smoothed instant stays correlated with later ones through the closed loop.
    const Matrix closed_loop = transition * (Matrix::Identity() - filter_gain * reading.transpose());
    Matrix correlation = prior;
    Vector variance = prior.diagonal();
    const auto look_ahead = [&] {
      Vector gain = correlation * reading / innovation_variance;
      variance -= gain.cwiseAbs2() * innovation_variance;
      correlation = (correlation * closed_loop.transpose()).eval();
      return gain;
    };
    for (int later = 0; later <= model.lag_samples; ++later) {
      const Vector gain = look_ahead();
      designs_.insert(designs_.end(), gain.begin(), gain.begin() + kSmoothedStates);
    }
    const Vector error = variance.cwiseMax(1e-30);
    for (double later_s = 0; later_s < kHindsightS; later_s += model.period_s) look_ahead();
    const Eigen::Array2d errors(error(2), std::clamp(variance(2), 1e-30, error(2)));

    // An optimal smoother's error is homogeneous in the two noises, so the road's share of it is
    // d ln(error) / d ln(intensity). The designs step by factors of two.
    const Eigen::Array2d road_errors =
        errors * ((errors / previous_errors).log() / std::numbers::ln2).max(0).min(1);
    previous_errors = errors;
    const double per_period4 = std::pow(model.period_s, -4);
    designs_.push_back(std::sqrt(error(1)) / model.period_s);
    designs_.push_back((errors(0) - road_errors(0)) * per_period4);
    designs_.push_back((kLatenessWeight * std::max(road_errors(0) - road_errors(1), 0.0) +
                        (1 - kEnvelopedShare) * road_errors(1)) *
                       per_period4);
  }
}

SmootherBank::Blend SmootherBank::Select(float intensity_per_variance) const {
  const float position = PositionOf(intensity_per_variance);
  const auto design = static_cast<std::size_t>(position);
  const std::size_t stride = gain_count_ + 3;
  return {&designs_[design * stride], &designs_[(design + 1) * stride],
          position - static_cast<float>(design)};
}

SmootherBank::Square SmootherBank::Noise(float intensity_per_variance) const {
  static const double kLowest = std::exp2(kLowestLog2Ratio);
  static const double kHighest = std::exp2(kLowestLog2Ratio + kDesignCount - 1);
  return Mix(1, sensor_noise_, std::clamp<double>(intensity_per_variance, kLowest, kHighest), road_noise_);
}

SmootherBank::Square SmootherBank::SteadyPrior(float intensity_per_variance) const {
  const float position = PositionOf(intensity_per_variance);
  const auto design = static_cast<std::size_t>(position);
  const double fraction = position - static_cast<float>(design);
  return Mix(1 - fraction, priors_[design], fraction, priors_[design + 1]);
}

}  // namespace strutd::observer
