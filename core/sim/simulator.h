#pragma once

#include <memory>

#include "core/estimate/estimate.h"
#include "core/estimate/sample.h"
#include "core/model/profile.h"
#include "core/sim/scenario.h"

namespace strutd::sim {

/// One instant: what the sensors report, and what is so.
struct Frame {
  double time_s = 0;  ///< Since the start.
  Sample sample;      ///< Its pressures are valid until the next call of Next().
  /// What a perfect estimator would give: loads, LTRs, strut force, travel, speed and pressure, the flags for
  /// end stop and wheel lift, speed, lateral acceleration, temperature, payload and its offsets, grade,
  /// crossfall and body angle.
  Estimate truth;
};

/// Drives a truck, or shakes a strut on a bench. The same profile and scenario give the same frames.
///
///   const auto profile = LoadProfile("haul4");
///   sim::Simulator truck(profile, sim::MakeScenario("lane-change", *profile, {.seed = 7}));
///   while (!truck.Done()) pipeline.Push(truck.Next().sample, sink);
class Simulator {
 public:
  /// The truck starts settled, at the scenario's first speed. Throws InputError if the scenario does not fit
  /// the profile.
  Simulator(std::shared_ptr<const Profile> profile, Scenario scenario);
  Simulator(Simulator&&) noexcept;
  Simulator& operator=(Simulator&&) noexcept;
  ~Simulator();

  /// The next sample; the first is at time 0. It does not allocate, and may be called past the end.
  const Frame& Next();

  /// Whether Next() has covered the duration. Never true of an endless scenario.
  [[nodiscard]] bool Done() const;

  [[nodiscard]] double SampleRateHz() const;

 private:
  class Rig;
  std::unique_ptr<Rig> rig_;
};

}  // namespace strutd::sim
