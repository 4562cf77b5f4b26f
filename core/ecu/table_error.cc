#include "core/ecu/table_error.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/estimate/paper/iterative.h"
#include "core/estimate/paper/lookup.h"
#include "core/model/temperature_range.h"
#include "core/sim/simulator.h"

namespace strutd::ecu {
namespace {

constexpr double kRunS = 12.0;
// Half-way between two of the table's temperatures, where it is least exact.
constexpr double kTemperatureOffsetK = 15.0;

std::vector<sim::Scenario> Runs(const EstimatorSetup& setup) {
  const Profile& profile = *setup.profile;
  std::vector<sim::Scenario> runs;
  for (const bool laden : {false, true}) {
    for (const auto& [name, shaker_hz] :
         {std::pair{"haul-road", 1.0}, {"potholes", 3.0}, {"lane-change", 8.0}}) {
      sim::Scenario run =
          sim::MakeScenario(name, profile, {.load_share = laden ? 1.0 : 0.0, .deviates = false});
      run.duration_s = std::min(run.duration_s, kRunS);
      run.shaker.frequency_hz = shaker_hz;
      run.sample_rate_hz = std::clamp(1 / setup.period_s, kMinSampleRateHz, kMaxSampleRateHz);
      run.deviations.temperature_k =
          std::clamp(laden ? kTemperatureOffsetK : -kTemperatureOffsetK, kColdestC - profile.temperature_c,
                     kHottestC - profile.temperature_c);
      runs.push_back(run);
    }
  }
  return runs;
}

double WorstWheelError(const EstimatorSetup& setup, const sim::Scenario& run, Estimator& iterative,
                       Estimator& lookup) {
  const Profile& profile = *setup.profile;
  const std::size_t wheels = profile.WheelCount();
  const auto compared = profile.IsBench() ? &Estimate::force_n : &Estimate::load_n;
  std::vector<double> squares_n2(wheels);
  std::vector<double> sums_n(wheels);
  double count = 0;
  Estimate exact;
  Estimate tabled;
  for (sim::Simulator truck(setup.profile, run); !truck.Done(); ++count) {
    const sim::Frame& frame = truck.Next();
    EstimatorInput input;
    input.temperature_c = frame.truth.temperature_c;
    for (std::size_t wheel = 0; wheel < wheels; ++wheel) {
      input.pressure_pa[wheel] = static_cast<float>(frame.sample.pressure_pa[wheel] + profile.SensorZeroPa());
    }
    if (count == 0) {
      iterative.Reset(input);
      lookup.Reset(input);
    }
    iterative.Step(input, exact);
    lookup.Step(input, tabled);
    for (std::size_t wheel = 0; wheel < wheels; ++wheel) {
      squares_n2[wheel] += std::pow((tabled.*compared)[wheel] - (exact.*compared)[wheel], 2);
      sums_n[wheel] += (exact.*compared)[wheel];
    }
  }
  double worst = 0;
  for (std::size_t wheel = 0; wheel < wheels; ++wheel) {
    worst = std::max(worst, std::sqrt(squares_n2[wheel] * count) / std::abs(sums_n[wheel]));
  }
  return worst;
}

}  // namespace

double MeasureTableError(const EstimatorSetup& setup, const paper::TableGrid& grid) {
  const auto iterative = MakeIterativeEstimator(setup);
  const auto lookup = MakeLookupEstimator(setup, grid);
  double worst = 0;
  for (const sim::Scenario& run : Runs(setup)) {
    worst = std::max(worst, WorstWheelError(setup, run, *iterative, *lookup));
  }
  return worst;
}

}  // namespace strutd::ecu
