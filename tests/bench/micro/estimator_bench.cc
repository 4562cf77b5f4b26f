#include <benchmark/benchmark.h>

#include "core/estimate/estimator.h"
#include "core/estimate/observer/observer.h"
#include "tests/core/recorded_drive.h"

// An item is a wheel-sample of a laden six-wheel truck on a haul road, at 360 Hz with the default look-ahead.
namespace strutd {
namespace {

constexpr int kLagSamples = 9;

const test::RecordedDrive& HaulRoad() {
  static const test::RecordedDrive kDrive = [] {
    const auto profile = LoadProfile("wishbone6");
    sim::Scenario scenario = sim::MakeScenario("haul-road", *profile, {.load_share = 1});
    scenario.duration_s = 5;
    return test::RecordedDrive(profile, scenario);
  }();
  return kDrive;
}

EstimatorSetup HaulRoadSetup() { return {HaulRoad().profile, 1 / HaulRoad().rate_hz, kLagSamples}; }

std::vector<EstimatorInput> HaulRoadInputs() {
  std::vector<EstimatorInput> inputs;
  for (const auto& row : HaulRoad().rows) {
    EstimatorInput& input = inputs.emplace_back(EstimatorInput{.temperature_c = 40});
    for (std::size_t wheel = 0; wheel < 6; ++wheel)
      input.pressure_pa[wheel] = row.pressure_pa[wheel] + kAtmospherePa;
  }
  return inputs;
}

template <typename Visit>
void RunEstimator(Estimator& estimator, const std::vector<EstimatorInput>& inputs, Visit visit) {
  Estimate out{.wheel_count = 6, .temperature_c = 40};
  estimator.Reset(inputs.front());
  for (std::size_t row = 0; row < inputs.size(); ++row) {
    std::copy_n(inputs[row < kLagSamples ? 0 : row - kLagSamples].pressure_pa.begin(), 8,
                out.pressure_pa.begin());
    out.lateral_mps2 = kMissing;
    estimator.Step(inputs[row], out);
    visit(out);
  }
}

void CountWheelSamples(benchmark::State& state, std::size_t samples) {
  state.SetItemsProcessed(state.iterations() * static_cast<std::int64_t>(6 * samples));
  state.counters["per_wheel_sample"] =
      benchmark::Counter(static_cast<double>(6 * samples),
                         benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert);
}

void TimeEstimator(benchmark::State& state, const std::unique_ptr<Estimator>& estimator) {
  const std::vector<EstimatorInput> inputs = HaulRoadInputs();
  for (auto _ : state)
    RunEstimator(*estimator, inputs, [](Estimate& out) { benchmark::DoNotOptimize(out.load_n[0]); });
  CountWheelSamples(state, inputs.size());
}

double LargestLoadDifference() {
  const std::vector<EstimatorInput> inputs = HaulRoadInputs();
  std::vector<WheelValues> scalar_n;
  RunEstimator(*MakeObserver(HaulRoadSetup(), ObserverBuild::kScalar), inputs,
               [&](const Estimate& out) { scalar_n.push_back(out.load_n); });
  double largest = 0;
  auto expected_n = scalar_n.begin();
  RunEstimator(*MakeObserver(HaulRoadSetup()), inputs, [&](const Estimate& out) {
    for (std::size_t wheel = 0; wheel < 6; ++wheel)
      largest = std::max(largest, std::abs(out.load_n[wheel] / (*expected_n)[wheel] - 1.0));
    ++expected_n;
  });
  return largest;
}

void VectorObserver(benchmark::State& state) {
  TimeEstimator(state, MakeObserver(HaulRoadSetup()));
  state.counters["load_difference"] = LargestLoadDifference();
}

void ScalarObserver(benchmark::State& state) {
  TimeEstimator(state, MakeObserver(HaulRoadSetup(), ObserverBuild::kScalar));
}
void Iterative(benchmark::State& state) {
  TimeEstimator(state, MakeEstimator(Method::kIterative, HaulRoadSetup()));
}
void Lookup(benchmark::State& state) {
  TimeEstimator(state, MakeEstimator(Method::kLookup, HaulRoadSetup()));
}

/// Timeline, sensor checks, observer and monitors, for a fleet that takes turns in 25 ms batches.
void WholePipeline(benchmark::State& state) {
  class Discard : public PipelineSink {
    void OnEstimate(const Estimate& estimate) override { benchmark::DoNotOptimize(estimate.ltr); }
  } sink;
  constexpr std::int64_t kBatch = 9;
  const test::RecordedDrive& drive = HaulRoad();
  const auto rows = static_cast<std::int64_t>(drive.rows.size());
  std::vector<Pipeline> fleet;
  for (std::int64_t truck = 0; truck < state.range(0); ++truck)
    fleet.emplace_back(drive.profile, PipelineOptions{});
  std::vector<MemoryMap> maps(fleet.size());
  for (std::size_t truck = 0; truck < fleet.size(); ++truck) fleet[truck].MapMemory(maps[truck]);
  std::int64_t first = 0;
  for (auto _ : state) {
    for (std::size_t truck = 0; truck < fleet.size(); ++truck) {
      const MemoryMap::Fetching next(&maps[(truck + 1) % fleet.size()]);
      for (std::int64_t number = first; number < first + kBatch; ++number) {
        // Forwards, then backwards, so that the drive has no seam.
        const std::int64_t phase = number % (2 * rows);
        Sample sample = drive.SampleAt(phase < rows ? phase : 2 * rows - 1 - phase);
        sample.time_ns = number * 2'777'778;
        fleet[truck].Push(sample, sink);
      }
    }
    first += kBatch;
  }
  CountWheelSamples(state, kBatch * fleet.size());
}

BENCHMARK(VectorObserver)->Name("Observer/vector");
BENCHMARK(ScalarObserver)->Name("Observer/scalar");
BENCHMARK(Iterative);
BENCHMARK(Lookup);
BENCHMARK(WholePipeline)->Arg(1);
BENCHMARK(WholePipeline)->Arg(5000)->Iterations(200);

}  // namespace
}  // namespace strutd
