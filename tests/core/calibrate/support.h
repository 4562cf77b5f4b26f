#pragma once

#include <gmock/gmock.h>

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

#include "core/calibrate/calibration.h"
#include "core/calibrate/standing.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "core/sim/simulator.h"

namespace strutd::calibrate {

/// A simulated drive, as if read from a file.
class SimulatedLog final : public SampleReader {
 public:
  SimulatedLog(const Profile& profile, const sim::Scenario& scenario)
      : truck_(std::make_shared<const Profile>(profile), scenario) {}

  bool Next(Sample& sample) override {
    if (truck_.Done()) return false;
    const sim::Frame& frame = truck_.Next();
    sample = frame.sample;
    truth_ = frame.truth;
    return true;
  }
  [[nodiscard]] double SampleRateHz() const override { return truck_.SampleRateHz(); }
  [[nodiscard]] std::vector<std::string> Notes() const override { return {}; }
  [[nodiscard]] const Estimate& LastTruth() const { return truth_; }

 private:
  sim::Simulator truck_;
  Estimate truth_;
};

inline sim::Scenario Parked(double payload_kg, const sim::Deviations& deviations = {}) {
  sim::Scenario scenario;
  scenario.duration_s = 1;
  scenario.payload_kg = payload_kg;
  scenario.deviations = deviations;
  return scenario;
}

/// The first value whose key ends in `name`.
inline CalibratedValue ValueOf(const Calibration& calibration, const std::string& name) {
  const auto named = [&](const CalibratedValue& value) { return value.key.back() == name; };
  return calibration.values.at(std::ranges::find_if(calibration.values, named) - calibration.values.begin());
}

inline auto Refuses(const std::string& cause) {
  return testing::ThrowsMessage<InputError>(testing::HasSubstr(cause));
}

}  // namespace strutd::calibrate
