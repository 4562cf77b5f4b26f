#include "core/calibrate/bench_model.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/estimate/paper/polytropic.h"
#include "core/estimate/paper/smoother_design.h"
#include "core/model/gas.h"
#include "core/model/strut.h"

namespace strutd::calibrate {
namespace {

constexpr double kBenchLookaheadS = 0.03;
// A large sine of travel has these in its pressure, and a fit that lost them would misread the peak speed.
constexpr double kHarmonics = 3.0;
constexpr double kSettlingTimeConstants = 4.0;
constexpr double kMaxSettlingShare = 0.25;
// Within this share of the stroke from either end, a stop may carry part of the force.
constexpr double kEndZoneShare = 0.01;

// Of the RMS speed. Under it a sine has gone less than a tenth of its amplitude since it turned.
constexpr double kSlidingShare = 0.6;
constexpr double kMaxFirstExcessK = 100.0;

std::vector<StrutdSignal> SmoothAll(const BenchRecord& record, const StrutdSmoother& smoother) {
  StrutdTracker tracker;
  std::vector<StrutdReading> history(2 * smoother.span);
  StrutdResetTracker(&smoother, &tracker, history.data(),
                     static_cast<float>(record.samples.front().pressure_pa));
  std::vector<StrutdSignal> signals;
  signals.reserve(record.samples.size());
  for (const BenchSample& sample : record.samples) {
    signals.push_back(
        StrutdSmooth(&smoother, &tracker, history.data(), static_cast<float>(sample.pressure_pa), true));
  }
  return signals;
}

// Four standard deviations of what the smoother would make of the noise, were its changes independent.
double LargestRateOfNoisePaPerS(const StrutdSmoother& smoother, const Sensor& sensor) {
  double squares = 0;
  for (const StrutdTap& tap : smoother.taps) squares += tap.rate_per_s * tap.rate_per_s;
  return 4 * sensor.noise_pa * std::sqrt(2 * squares);
}

std::vector<bool> FindSliding(const std::vector<StrutdSignal>& signals, double min_rate_pa_per_s) {
  // In proportion to the speed, whatever the strut's values.
  const auto motion = [](const StrutdSignal& signal) {
    return std::abs(signal.rate_pa_per_s) /
           std::pow(double{signal.pressure_pa}, 1 + 1 / paper::kAdiabaticIndex);
  };
  double squares = 0;
  for (const StrutdSignal& signal : signals) squares += std::pow(motion(signal), 2);
  const double threshold = kSlidingShare * std::sqrt(squares / static_cast<double>(signals.size()));
  std::vector<bool> sliding(signals.size());
  for (std::size_t index = 0; index < signals.size(); ++index) {
    sliding[index] =
        motion(signals[index]) >= threshold && std::abs(signals[index].rate_pa_per_s) > min_rate_pa_per_s;
  }
  return sliding;
}

// The gas at one pressure and temperature, and how it responds:
//   T' = heating rho' - (T - wall) / tau,   p' = by_density rho' + by_temperature T'
struct GasResponse {
  GasResponse(double pressure_pa, double temperature_k)
      : density_kg_m3(NitrogenDensityKgM3(pressure_pa, temperature_k)),
        heating(NitrogenAdiabaticHeating(density_kg_m3, temperature_k)) {
    constexpr double kNudge = 1e-4;
    by_density = (NitrogenPressurePa(density_kg_m3 * (1 + kNudge), temperature_k) - pressure_pa) /
                 (density_kg_m3 * kNudge);
    by_temperature = NitrogenPressurePa(density_kg_m3, temperature_k + 1) - pressure_pa;
  }

  [[nodiscard]] double AdiabaticByDensity() const { return by_density + by_temperature * heating; }

  double density_kg_m3;
  double heating;
  double by_density = 0;
  double by_temperature = 0;
};

// One step of  T' = gain p' - (T - wall) / tau_p,  which is the law above with rho' eliminated. It is exact
// for a steady p', however short the time constant.
double NextTemperatureK(const GasResponse& gas, double temperature_k, double wall_k, double change_pa,
                        double period_s, double time_constant_s) {
  const double steps = time_constant_s * gas.AdiabaticByDensity() / gas.by_density / period_s;
  const double steady_k = wall_k + gas.heating / gas.AdiabaticByDensity() * change_pa * steps;
  return temperature_k + (temperature_k - steady_k) * std::expm1(-1 / steps);
}

}  // namespace

BenchModel::BenchModel(const BenchRecord& record, const Strut& strut, const Sensor& sensor)
    : period_s_(record.period_s) {
  const int lag = std::max(2, static_cast<int>(kBenchLookaheadS / period_s_));
  const double shaker_hz =
      SmoothAll(record, paper::DesignSmoother(strut, sensor, period_s_, lag)).back().frequency_radps /
      (2 * std::numbers::pi);
  const StrutdSmoother smoother = paper::DesignSmoother(strut, sensor, period_s_, lag,
                                                        std::max(paper::kWheelHopHz, kHarmonics * shaker_hz));
  const std::vector<StrutdSignal> signals = SmoothAll(record, smoother);
  for (int newest = smoother.span; newest < std::ssize(signals); ++newest) {
    BenchSample sample = record.samples[newest - lag];
    if (std::abs(sample.travel_m / strut.stroke_m - 0.5) > 0.5 - kEndZoneShare)
      sample.force_n = sample.travel_m = NAN;
    samples_.push_back(sample);
    signals_.push_back(signals[newest]);
  }
  sliding_ = FindSliding(signals_, LargestRateOfNoisePaPerS(smoother, sensor));
  first_compared_ =
      static_cast<std::size_t>(std::min(kSettlingTimeConstants * strut.thermal_time_constant_s / period_s_,
                                        kMaxSettlingShare * static_cast<double>(samples_.size())));
}

// Measured travel gives the gas's density, and so its temperature. Failing that, it is as if the motion had
// gone on before the record began: at the wall's temperature at the mean pressure, and adiabatic from there.
double BenchModel::FirstTemperatureK(const Strut& strut, const Oil& oil) const {
  const double wall_k = samples_.front().temperature_c + kZeroCelsiusK;
  const double pressure_pa = signals_.front().pressure_pa;
  const double volume_m3 =
      (TravelM(strut, oil, 0, pressure_pa) - samples_.front().travel_m) * strut.RodAreaM2();
  if (volume_m3 > 0) {
    const double density_kg_m3 = GasMassKg(strut) / volume_m3;
    const double at_wall_pa = NitrogenPressurePa(density_kg_m3, wall_k);
    const double excess_k =
        (pressure_pa - at_wall_pa) / (NitrogenPressurePa(density_kg_m3, wall_k + 1) - at_wall_pa);
    return wall_k + std::clamp(excess_k, -kMaxFirstExcessK, kMaxFirstExcessK);
  }
  double weights = 0;
  double log_pressure = 0;
  for (std::size_t index = 0; index < signals_.size(); ++index) {
    const double weight = std::exp(-static_cast<double>(index) * period_s_ / strut.thermal_time_constant_s);
    weights += weight;
    log_pressure += weight * std::log(double{signals_[index].pressure_pa});
  }
  return wall_k * std::pow(pressure_pa / std::exp(log_pressure / weights), 1 - 1 / paper::kAdiabaticIndex);
}

BenchModel::Errors BenchModel::Compare(const Strut& strut, const Oil& oil, Forces forces) const {
  Errors errors;
  if (samples_.empty()) return errors;
  const double gas_mass_kg = GasMassKg(strut);
  const double time_constant_s = strut.thermal_time_constant_s;
  const double oil_m3_per_pa = strut.oil_volume_m3 / oil.bulk_modulus_pa;
  double temperature_k = FirstTemperatureK(strut, oil);
  GasResponse gas(signals_.front().pressure_pa, temperature_k);
  double paths_c = NAN;
  FlowPaths paths;
  for (std::size_t index = 1; index < samples_.size(); ++index) {
    const BenchSample& sample = samples_[index];
    const StrutdSignal& signal = signals_[index];
    const double wall_k = sample.temperature_c + kZeroCelsiusK;
    const double pressure_pa = signal.pressure_pa;
    const double change_pa = pressure_pa - signals_[index - 1].pressure_pa;

    // The midpoint rule: a first guess gives the gas half-way through the step.
    const auto step = [&](const GasResponse& during) {
      return NextTemperatureK(during, temperature_k, wall_k, change_pa, period_s_, time_constant_s);
    };
    temperature_k = step(GasResponse(pressure_pa - change_pa / 2, (temperature_k + step(gas)) / 2));
    gas = GasResponse(pressure_pa, temperature_k);
    if (index < first_compared_) continue;

    const double volume_m3 = gas_mass_kg / gas.density_kg_m3;
    if (std::isfinite(sample.travel_m))
      errors.travel_m.push_back(TravelM(strut, oil, volume_m3, pressure_pa) - sample.travel_m);
    if (!std::isfinite(sample.force_n) || (forces == Forces::kSliding && !sliding_[index])) continue;

    const double gas_m3_per_pa = volume_m3 / (gas.density_kg_m3 * gas.AdiabaticByDensity());
    const double cooling_pa_per_s = gas.by_temperature * (temperature_k - wall_k) / time_constant_s;
    const double rate = signal.rate_pa_per_s;
    // Acceleration only drives the oil's small inertia, so its part due to cooling is left out.
    const double stiffening_pa_per_s2 = (1 + 1 / paper::kAdiabaticIndex) * rate * rate / pressure_pa;
    const StrutMotion motion{
        .gas_pressure_pa = pressure_pa,
        .speed_mps = (gas_m3_per_pa * (rate + cooling_pa_per_s) + oil_m3_per_pa * rate) / strut.RodAreaM2(),
        .acceleration_mps2 =
            gas_m3_per_pa * (signal.acceleration_pa_per_s2 - stiffening_pa_per_s2) / strut.RodAreaM2()};
    if (paths_c != sample.temperature_c) {
      paths_c = sample.temperature_c;
      paths = FlowPathsAt(strut, oil, paths_c);
    }
    errors.force_n.push_back(AxialForceN(strut, paths, motion) - sample.force_n);
  }
  return errors;
}

}  // namespace strutd::calibrate
