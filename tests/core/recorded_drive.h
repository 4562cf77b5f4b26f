#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <vector>

#include "core/model/profile_reader.h"
#include "core/pipeline/pipeline.h"
#include "core/sim/simulator.h"

namespace strutd::test {

class EstimateCollector : public PipelineSink {
 public:
  void OnEstimate(const Estimate& estimate) override { estimates.push_back(estimate); }
  std::vector<Estimate> estimates;
};

/// A simulated drive, held so that a test can damage its samples before it estimates them.
struct RecordedDrive {
  struct Row {
    Sample sample;
    WheelValues pressure_pa{};
    Estimate truth;
  };

  RecordedDrive(std::shared_ptr<const Profile> truck, const sim::Scenario& scenario)
      : profile(std::move(truck)) {
    sim::Simulator simulator(profile, scenario);
    rate_hz = simulator.SampleRateHz();
    while (!simulator.Done()) {
      const sim::Frame& frame = simulator.Next();
      Row& row = rows.emplace_back(Row{frame.sample, {}, frame.truth});
      std::ranges::copy(frame.sample.pressure_pa, row.pressure_pa.begin());
    }
  }

  RecordedDrive(const std::string& truck, const std::string& scenario,
                const sim::ScenarioOptions& options = {})
      : RecordedDrive(LoadProfile(truck), sim::MakeScenario(scenario, *LoadProfile(truck), options)) {}

  [[nodiscard]] Sample SampleAt(std::size_t row) const {
    Sample sample = rows[row].sample;
    sample.pressure_pa = std::span(rows[row].pressure_pa).first(profile->WheelCount());
    return sample;
  }

  [[nodiscard]] std::vector<Estimate> Estimates(PipelineOptions options = {},
                                                TimelineCounters* counters = nullptr) const {
    if (options.sample_rate_hz == 0) options.sample_rate_hz = rate_hz;
    Pipeline pipeline(profile, options);
    EstimateCollector sink;
    sink.estimates.reserve(rows.size());
    for (std::size_t row = 0; row < rows.size(); ++row) pipeline.Push(SampleAt(row), sink);
    pipeline.Flush(sink);
    if (counters != nullptr) *counters = pipeline.Counters();
    return std::move(sink.estimates);
  }

  [[nodiscard]] std::size_t RowAt(double time_s) const {
    return std::min(rows.size(), static_cast<std::size_t>(std::lround(time_s * rate_hz)));
  }

  struct Errors {
    double worst_wheel = 0;  ///< Root mean square, over the wheel's mean load.
    double ltr = 0;
    double within_two_sd = 0;
  };

  /// `estimates` has one for each row.
  [[nodiscard]] Errors Compare(const std::vector<Estimate>& estimates, double from_s = 3,
                               double to_s = 1e6) const {
    const std::size_t wheels = profile->WheelCount();
    const auto count = static_cast<double>(RowAt(to_s) - RowAt(from_s));
    std::vector<double> squares(wheels);
    std::vector<double> loads(wheels);
    Errors errors;
    for (std::size_t row = RowAt(from_s); row < RowAt(to_s); ++row) {
      const Estimate& got = estimates.at(row);
      errors.ltr += std::pow(got.ltr - rows[row].truth.ltr, 2) / count;
      for (std::size_t wheel = 0; wheel < wheels; ++wheel) {
        const double error_n = got.load_n[wheel] - rows[row].truth.load_n[wheel];
        squares[wheel] += error_n * error_n / count;
        loads[wheel] += rows[row].truth.load_n[wheel] / count;
        errors.within_two_sd += std::abs(error_n) <= 2 * got.load_sd_n[wheel] ? 1 / count / wheels : 0;
      }
    }
    errors.ltr = std::sqrt(errors.ltr);
    for (std::size_t wheel = 0; wheel < wheels; ++wheel) {
      const double share = std::sqrt(squares[wheel]) / loads[wheel];
      if (!(share <= errors.worst_wheel)) errors.worst_wheel = share;  // Lets NaN through.
    }
    return errors;
  }

  std::shared_ptr<const Profile> profile;
  double rate_hz = 0;
  std::vector<Row> rows;
};

}  // namespace strutd::test
