#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <memory>
#include <ostream>
#include <utility>
#include <vector>

#include "core/model/profile_reader.h"
#include "core/pipeline/pipeline.h"
#include "core/sim/simulator.h"

namespace strutd {

inline void PrintTo(const Event& event, std::ostream* out) {
  *out << kEventKindNames[static_cast<std::size_t>(event.kind)] << " on wheel " << event.wheel << " at "
       << event.time_ns / 1'000'000'000 << " s: " << event.value;
}

}  // namespace strutd

namespace strutd::monitor {

inline constexpr double kNever = std::numeric_limits<double>::infinity();

[[nodiscard]] inline double Seconds(std::int64_t time_ns) { return static_cast<double>(time_ns) / 1e9; }

/// What the monitors made of a drive. Times are those of the first occurrence.
struct Findings : PipelineSink {
  void OnEvent(const Event& event) override { events.push_back(event); }
  void OnCycle(const HaulCycle& cycle) override { cycles.push_back(cycle); }
  void OnEstimate(const Estimate& estimate) override {
    if (estimate.rollover_level == RolloverLevel::kWarning && warned_s == kNever)
      warned_s = Seconds(estimate.time_ns);
    if (states.empty() || states.back() != estimate.haul_state) states.push_back(estimate.haul_state);
    if (watch) watch(estimate);
  }

  [[nodiscard]] std::vector<Event> Of(EventKind first, EventKind last) const {
    std::vector<Event> found;
    std::ranges::copy_if(events, std::back_inserter(found),
                         [=](const Event& event) { return event.kind >= first && event.kind <= last; });
    return found;
  }
  [[nodiscard]] std::vector<Event> Of(EventKind kind) const { return Of(kind, kind); }
  [[nodiscard]] std::vector<Event> Health() const {
    return Of(EventKind::kLowGasCharge, EventKind::kFaultCleared);
  }

  std::function<void(const Estimate&)> watch;
  std::vector<Event> events;
  std::vector<HaulCycle> cycles;
  std::vector<HaulState> states;
  double warned_s = kNever;
  // Of the truth.
  double danger_s = kNever;   ///< |LTR| reached 0.8.
  double stirred_s = kNever;  ///< |LTR| reached 0.3.
  double peak_ltr = 0;
};

/// A simulated truck whose samples go through the whole pipeline.
struct Drive {
  Drive(const char* truck, const char* name, const sim::ScenarioOptions& choices = {})
      : profile(LoadProfile(truck)), scenario(sim::MakeScenario(name, *profile, choices)) {}

  [[nodiscard]] Findings Run() const {
    sim::Simulator simulator(profile, scenario);
    PipelineOptions with_rate = options;
    with_rate.sample_rate_hz = simulator.SampleRateHz();
    Pipeline pipeline(profile, with_rate);
    Findings findings;
    findings.watch = watch;
    const double end_s = laps * scenario.duration_s;
    for (const sim::Frame* frame = &simulator.Next(); frame->time_s < end_s; frame = &simulator.Next()) {
      const double ltr = std::abs(frame->truth.ltr);
      if (ltr > findings.peak_ltr) {
        findings.peak_ltr = ltr;
        if (ltr >= 0.3) findings.stirred_s = std::min(findings.stirred_s, frame->time_s);
        if (ltr >= 0.8) findings.danger_s = std::min(findings.danger_s, frame->time_s);
      }
      if (frame->time_s < outage_s.first || frame->time_s >= outage_s.second)
        pipeline.Push(frame->sample, findings);
    }
    pipeline.Flush(findings);
    return findings;
  }

  std::shared_ptr<const Profile> profile;
  sim::Scenario scenario;
  PipelineOptions options;
  double laps = 1;
  std::pair<double, double> outage_s;  ///< Samples from this time to that are lost.
  std::function<void(const Estimate&)> watch;
};

}  // namespace strutd::monitor
