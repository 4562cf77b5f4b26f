#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "client/cli/common/command.h"
#include "core/signals/sample_reader.h"
#include "core/sim/simulator.h"

namespace strutd::cli {

/// The options that say what happens to simulated trucks.
struct ScenarioArguments {
  std::vector<std::string> scenarios;
  std::optional<double> duration_s;
  int seed = 1;
  std::optional<double> load_share;
  std::optional<double> speed_kmh;
  std::optional<double> rate_hz;
  std::vector<std::string> faults;
  bool ideal = false;
  bool sends_lateral = false;
  bool sends_temperature = false;
  std::vector<std::string> signals;

  void AddTo(Command& command);
};

/// A simulation, read like a recording.
class SimulatedTruck final : public SampleReader {
 public:
  /// Truck number `index` of a fleet, from 0. Without a duration in `arguments`, it drives its scenario once,
  /// or for ever if `endless`. Throws InputError.
  SimulatedTruck(const std::shared_ptr<const Profile>& profile, const ScenarioArguments& arguments, int index,
                 bool endless);

  /// The time of the first sample, which is otherwise 0.
  void StartAt(std::int64_t time_ns) { start_ns_ = time_ns; }

  bool Next(Sample& sample) override;
  [[nodiscard]] double SampleRateHz() const override { return simulator_.SampleRateHz(); }
  [[nodiscard]] std::vector<std::string> Notes() const override { return {}; }

  [[nodiscard]] SignalMask SentSignals() const { return scenario_.SentSignals(); }
  /// What is so at the last sample.
  [[nodiscard]] Estimate Truth() const;
  /// Infinite if there is no end.
  [[nodiscard]] double DurationS() const { return duration_s_; }

 private:
  sim::Scenario scenario_;
  sim::Simulator simulator_;
  double duration_s_;
  std::int64_t start_ns_ = 0;
  std::int64_t sample_count_ = 0;
  std::int64_t time_ns_ = 0;
  const sim::Frame* frame_ = nullptr;
};

}  // namespace strutd::cli
