#include "core/estimate/paper/smoother_design.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "core/estimate/paper/polytropic.h"

namespace strutd::paper {
namespace {

using Complex = std::complex<double>;

using TapVector = Eigen::Matrix<double, kStrutdTaps, 1>;

// How far the smoother looks to either side of the described instant: about a quarter of a cycle of wheel
// hop.
constexpr double kReachS = 0.028;

// The motion that the smoother expects. A road excites every frequency of strut speed alike up to wheel hop;
// above it, the unsprung mass and the length of the tyre's contact patch each cut off the rest. The body adds
// its own slow motion.
constexpr double kTypicalSpeedMps = 0.1;
constexpr double kBodyHz = 1.5;
constexpr double kBodyEmphasis = 5.0;

// The mean pressure follows the gas as it cools, but never so fast that it follows the motion itself: the
// polytropic index already stands for the heat that a cycle loses.
constexpr double kMinMeanTimeS = 2.0;
constexpr double kFrequencyTimeS = 1.0;
// Carries the motion across a bad sample or two, and stops it within a tenth of a cycle of wheel hop.
constexpr double kFadeTimeS = 0.012;

constexpr double kTopHz = 200.0;
constexpr double kStepHz = 0.1;

// Noise that follows the sensor's filter: conversion steps, wiring, and the jitter of timestamps.
constexpr double kUnfilteredNoiseShare = 0.3;
constexpr double kConverterSteps = 65536;
// A sensor may be 70 % noisier than its profile says.
constexpr double kNoisePowerMargin = 3;

double SpeedSpectrumShape(double frequency_hz, double band_hz) {
  return 1 / (1 + std::pow(frequency_hz / band_hz, 8)) +
         kBodyEmphasis / (1 + std::pow(frequency_hz / kBodyHz, 4));
}

Complex SensorResponse(const Sensor& sensor, double frequency_hz) {
  if (sensor.low_pass_hz <= 0) return 1;
  const Complex s(0, frequency_hz / sensor.low_pass_hz);
  return 1.0 / (1.0 + std::numbers::sqrt2 * s + s * s);
}

double SensorDelayS(const Sensor& sensor) {
  return sensor.low_pass_hz > 0 ? std::numbers::sqrt2 / (2 * std::numbers::pi * sensor.low_pass_hz) : 0.0;
}

// Adiabatic, with the gas at half of its charged volume or the strut at mid-stroke, whichever comes first.
double TypicalStiffnessPaPerM(const Strut& strut) {
  const double volume_m3 =
      std::max(strut.charge_volume_m3 - strut.RodAreaM2() * strut.stroke_m / 2, strut.charge_volume_m3 / 2);
  const double pressure_pa = strut.charge_pressure_pa * strut.charge_volume_m3 / volume_m3;
  return kAdiabaticIndex * pressure_pa * strut.RodAreaM2() / volume_m3;
}

struct Covariances {
  TapVector between_changes = TapVector::Zero();  // By their distance in taps.
  TapVector of_noise = TapVector::Zero();         // Its share of those.
  TapVector with_rate = TapVector::Zero();
  TapVector with_acceleration = TapVector::Zero();
};

// Sums over frequency, past the Nyquist frequency too, so that aliasing counts as error. With x the true rate
// of pressure and G the sensor's response, a change over one stride T is  G (1 - exp(-j w T)) x / (j w).
Covariances SumOverSpectrum(const Strut& strut, const Sensor& sensor, double stride_s, double ahead_s,
                            double band_hz) {
  const int steps = static_cast<int>(kTopHz / kStepHz);
  const bool filtered = sensor.low_pass_hz > 0 && sensor.low_pass_hz < kTopHz / 2;
  double speed_total = 0;
  double noise_total = 0;
  for (int step = 0; step < steps; ++step) {
    speed_total += SpeedSpectrumShape((step + 0.5) * kStepHz, band_hz);
    noise_total += std::norm(SensorResponse(sensor, (step + 0.5) * kStepHz));
  }
  const double rate_variance = std::pow(kTypicalSpeedMps * TypicalStiffnessPaPerM(strut), 2);
  const double noise_variance = sensor.noise_pa * sensor.noise_pa;

  Covariances sums;
  for (int step = 0; step < steps; ++step) {
    const double frequency_hz = (step + 0.5) * kStepHz;
    const Complex s(0, 2 * std::numbers::pi * frequency_hz);
    const Complex response = SensorResponse(sensor, frequency_hz);
    const Complex delay = std::exp(-s * stride_s);
    const double power = rate_variance * SpeedSpectrumShape(frequency_hz, band_hz) / speed_total;
    const double noise = filtered ? noise_variance * std::norm(response) / noise_total : 0.0;
    const Complex change = response * (1.0 - delay) / s;
    const double noise_power = noise * std::norm(1.0 - delay);
    const Complex with_rate = power * change * std::exp(s * ahead_s);
    Complex age = 1;
    for (int tap = 0; tap < kStrutdTaps; ++tap, age *= delay) {
      sums.between_changes(tap) += power * std::norm(change) * age.real();
      sums.of_noise(tap) += noise_power * age.real();
      sums.with_rate(tap) += (with_rate * age).real();
      sums.with_acceleration(tap) += (with_rate * age * std::conj(s)).real();
    }
  }

  const double white_variance = noise_variance * (filtered ? std::pow(kUnfilteredNoiseShare, 2) : 1.0) +
                                std::pow(sensor.full_scale_pa / kConverterSteps, 2) / 12;
  sums.of_noise(0) += 2 * white_variance;
  sums.of_noise(1) -= white_variance;
  sums.between_changes += sums.of_noise;
  return sums;
}

Eigen::Matrix<double, kStrutdTaps, kStrutdTaps> MatrixOf(const TapVector& by_distance) {
  Eigen::Matrix<double, kStrutdTaps, kStrutdTaps> matrix;
  for (int row = 0; row < kStrutdTaps; ++row) {
    for (int column = 0; column < kStrutdTaps; ++column)
      matrix(row, column) = by_distance(std::abs(row - column));
  }
  return matrix;
}

void SolveTaps(const Covariances& covariances, double stride_s, StrutdSmoother& smoother) {
  const auto solver = MatrixOf(covariances.between_changes).ldlt();

  // A Lagrange multiplier fixes the sum of the taps, which is the response to a steady rise.
  const TapVector for_ones = solver.solve(TapVector::Ones().eval());
  const auto solve = [&](const TapVector& with_output, double sum) -> TapVector {
    const TapVector free = solver.solve(with_output);
    return free + for_ones * ((sum - free.sum()) / for_ones.sum());
  };
  const TapVector rate = solve(covariances.with_rate, 1 / stride_s);
  const TapVector acceleration = solve(covariances.with_acceleration, 0);
  for (int tap = 0; tap < kStrutdTaps; ++tap) {
    smoother.taps[tap] = {static_cast<float>(rate(tap)), static_cast<float>(acceleration(tap))};
  }
  smoother.acceleration_noise_power =
      static_cast<float>(kNoisePowerMargin * acceleration.dot(MatrixOf(covariances.of_noise) * acceleration));
}

}  // namespace

StrutdSmoother DesignSmoother(const Strut& strut, const Sensor& sensor, double period_s, int lag_samples,
                              double band_hz) {
  const int reach = std::max(2, static_cast<int>(kReachS / period_s));
  const int ahead = std::min(lag_samples, reach);
  const auto decay = [&](double time_s) { return static_cast<float>(std::exp(-period_s / time_s)); };

  StrutdSmoother smoother{};
  smoother.stride = (ahead + reach + kStrutdTaps - 1) / kStrutdTaps;
  smoother.first_tap_age = lag_samples - ahead;
  smoother.lag_samples = lag_samples;
  smoother.span = smoother.first_tap_age + kStrutdTaps * smoother.stride;
  smoother.sensor_delay_s = static_cast<float>(SensorDelayS(sensor));
  smoother.mean_decay = decay(std::max(strut.thermal_time_constant_s, kMinMeanTimeS));
  smoother.power_decay = decay(kFrequencyTimeS);
  smoother.change_fade = decay(kFadeTimeS);
  const double stride_s = smoother.stride * period_s;
  SolveTaps(SumOverSpectrum(strut, sensor, stride_s, ahead * period_s, band_hz), stride_s, smoother);
  return smoother;
}

}  // namespace strutd::paper
