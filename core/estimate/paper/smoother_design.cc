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

// How far behind the described instant the smoother looks: a quarter of a cycle of wheel hop.
constexpr double kHistoryS = 0.03;
constexpr int kMinHistorySamples = 3;

// The motion that the smoother expects: a road excites every frequency of strut speed alike up to wheel hop,
// and the body adds its own slow motion.
constexpr double kTypicalSpeedMps = 0.1;
constexpr double kWheelHopHz = 10.0;
constexpr double kBodyHz = 1.5;
constexpr double kBodyEmphasis = 5.0;

constexpr double kTopHz = 200.0;
constexpr double kStepHz = 0.1;

// Noise that follows the sensor's filter: conversion steps, wiring, and the jitter of timestamps.
constexpr double kUnfilteredNoiseShare = 0.3;
constexpr double kConverterSteps = 65536;

double SpeedSpectrumShape(double frequency_hz) {
  return 1 / (1 + std::pow(frequency_hz / kWheelHopHz, 4)) +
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
  return (1 + kAdiabaticIndexRise) * pressure_pa * strut.RodAreaM2() / volume_m3;
}

struct Covariances {
  Eigen::VectorXd between_changes;  // By their distance in samples.
  Eigen::MatrixXd with_outputs;     // A row for each tap; the columns are those of StrutdTap.
};

// Sums over frequency, past the Nyquist frequency too, so that aliasing counts as error. With x the true rate
// of pressure and G the sensor's response, a change between samples is  G (1 - exp(-j w T)) x / (j w).
Covariances SumOverSpectrum(const Strut& strut, const Sensor& sensor, double period_s, int lag_samples,
                            int tap_count) {
  const int steps = static_cast<int>(kTopHz / kStepHz);
  const bool filtered = sensor.low_pass_hz > 0 && sensor.low_pass_hz < kTopHz / 2;
  double speed_total = 0;
  double noise_total = 0;
  for (int step = 0; step < steps; ++step) {
    speed_total += SpeedSpectrumShape((step + 0.5) * kStepHz);
    noise_total += std::norm(SensorResponse(sensor, (step + 0.5) * kStepHz));
  }
  const double rate_variance = std::pow(kTypicalSpeedMps * TypicalStiffnessPaPerM(strut), 2);
  const double noise_variance = sensor.noise_pa * sensor.noise_pa;

  Covariances sums{Eigen::VectorXd::Zero(tap_count), Eigen::MatrixXd::Zero(tap_count, 3)};
  for (int step = 0; step < steps; ++step) {
    const double frequency_hz = (step + 0.5) * kStepHz;
    const Complex s(0, 2 * std::numbers::pi * frequency_hz);
    const Complex response = SensorResponse(sensor, frequency_hz);
    const Complex delay = std::exp(-s * period_s);
    const Complex lag = std::pow(delay, lag_samples);
    const double power = rate_variance * SpeedSpectrumShape(frequency_hz) / speed_total;
    const double noise = filtered ? noise_variance * std::norm(response) / noise_total : 0.0;
    const Complex change = response * (1.0 - delay) / s;
    const double change_power = power * std::norm(change) + noise * std::norm(1.0 - delay);
    // The pressure output is a correction to the lagged reading, so it should also cancel that reading's
    // noise.
    const Complex with_pressure =
        std::conj(lag) * (power * change * std::conj((1.0 - response) / s) - noise * (1.0 - delay));
    const Complex with_rate = std::conj(lag) * power * change;
    Complex age = 1;
    for (int tap = 0; tap < tap_count; ++tap, age *= delay) {
      sums.between_changes(tap) += change_power * age.real();
      sums.with_outputs(tap, 0) += (with_pressure * age).real();
      sums.with_outputs(tap, 1) += (with_rate * age).real();
      sums.with_outputs(tap, 2) += (with_rate * age * std::conj(s)).real();
    }
  }

  const double white_variance = noise_variance * (filtered ? std::pow(kUnfilteredNoiseShare, 2) : 1.0) +
                                std::pow(sensor.full_scale_pa / kConverterSteps, 2) / 12;
  sums.between_changes(0) += 2 * white_variance;
  sums.between_changes(1) -= white_variance;
  sums.with_outputs(lag_samples, 0) -= white_variance;
  if (lag_samples > 0) sums.with_outputs(lag_samples - 1, 0) += white_variance;
  return sums;
}

}  // namespace

std::vector<StrutdTap> DesignSmoother(const Strut& strut, const Sensor& sensor, double period_s,
                                      int lag_samples) {
  const int tap_count = lag_samples + std::max(kMinHistorySamples, static_cast<int>(kHistoryS / period_s));
  const Covariances covariances = SumOverSpectrum(strut, sensor, period_s, lag_samples, tap_count);
  Eigen::MatrixXd normal(tap_count, tap_count);
  for (int row = 0; row < tap_count; ++row) {
    for (int column = 0; column < tap_count; ++column) {
      normal(row, column) = covariances.between_changes(std::abs(row - column));
    }
  }
  const Eigen::LDLT<Eigen::MatrixXd> solver(normal);

  // A Lagrange multiplier fixes the sum of the taps, which is the response to a steady rise.
  const Eigen::VectorXd for_ones = solver.solve(Eigen::VectorXd::Ones(tap_count).eval());
  const auto solve = [&](int output, double sum) -> Eigen::VectorXd {
    const Eigen::VectorXd free = solver.solve(covariances.with_outputs.col(output).eval());
    return free + for_ones * ((sum - free.sum()) / for_ones.sum());
  };
  const Eigen::VectorXd pressure = solve(0, SensorDelayS(sensor) / period_s);
  const Eigen::VectorXd rate = solve(1, 1 / period_s);
  const Eigen::VectorXd acceleration = solve(2, 0);

  std::vector<StrutdTap> taps;
  taps.reserve(tap_count);
  for (int tap = 0; tap < tap_count; ++tap) {
    taps.push_back({static_cast<float>(pressure(tap)), static_cast<float>(rate(tap)),
                    static_cast<float>(acceleration(tap))});
  }
  return taps;
}

}  // namespace strutd::paper
