#include "client/cli/simulate/simulated_truck.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <string_view>

#include "core/input_error.h"
#include "core/signals/signal_table.h"
#include "core/text/text.h"

namespace strutd::cli {
namespace {

struct NamedFault {
  std::string_view name;
  sim::FaultKind kind;
  double size;
};

constexpr std::array kNamedFaults = {
    NamedFault{"low-gas", sim::FaultKind::kGasCharge, 0.7},
    NamedFault{"excess-gas", sim::FaultKind::kGasCharge, 1.3},
    NamedFault{"collapsed", sim::FaultKind::kCollapsedStrut, 0},
    NamedFault{"dead-sensor", sim::FaultKind::kDeadSensor, 0},
    NamedFault{"frozen-sensor", sim::FaultKind::kFrozenSensor, 0},
    NamedFault{"drifting-sensor", sim::FaultKind::kDriftingSensor, 5e3},
};

std::string FaultNames() {
  std::array<std::string_view, kNamedFaults.size()> names;
  std::ranges::transform(kNamedFaults, names.begin(), &NamedFault::name);
  return fmt::format("{}", fmt::join(names, ", "));
}

/// Reads KIND:WHEEL or KIND:WHEEL@SECONDS.
sim::Fault ParseFault(std::string_view text, const Profile& profile) {
  const std::string_view head = text.substr(0, text.find('@'));
  const std::size_t colon = head.find(':');
  const auto named = std::ranges::find(kNamedFaults, head.substr(0, colon), &NamedFault::name);
  const std::vector<std::string> wheels = profile.WheelNames();
  const auto wheel =
      colon == std::string_view::npos ? wheels.end() : std::ranges::find(wheels, head.substr(colon + 1));
  double start_s = 0;
  bool has_valid_start = true;
  if (head.size() < text.size()) {
    const char* end = text.data() + text.size();
    const auto parsed = std::from_chars(text.data() + head.size() + 1, end, start_s);
    has_valid_start = parsed.ec == std::errc() && parsed.ptr == end && std::isfinite(start_s) && start_s >= 0;
  }
  if (named == kNamedFaults.end() || wheel == wheels.end() || !has_valid_start) {
    throw InputError(
        fmt::format("--fault takes KIND:WHEEL or KIND:WHEEL@SECONDS, not {}. Kinds: {}. Wheels: {}",
                    QuotedExcerpt(text), FaultNames(), fmt::join(wheels, ", ")));
  }
  return {.kind = named->kind,
          .wheel = static_cast<std::size_t>(wheel - wheels.begin()),
          .size = named->size,
          .start_s = start_s};
}

sim::Scenario ScenarioOfTruck(const Profile& profile, const ScenarioArguments& arguments, int index,
                              bool endless) {
  const auto& names = arguments.scenarios;
  sim::Scenario scenario =
      sim::MakeScenario(names.empty() ? "haul-road" : names[index % names.size()], profile,
                        {.seed = static_cast<std::uint64_t>(arguments.seed) + index,
                         .load_share = arguments.load_share.value_or(-1),
                         .speed_mps = arguments.speed_kmh.value_or(-1) / 3.6,
                         .endless = endless || arguments.duration_s.has_value(),
                         .deviates = !arguments.ideal});
  scenario.sample_rate_hz = arguments.rate_hz.value_or(0);
  scenario.ideal_sensors = arguments.ideal;
  scenario.sends_lateral = arguments.sends_lateral;
  scenario.sends_temperature = arguments.sends_temperature;
  for (const std::string& name : arguments.signals) {
    const auto row = std::ranges::find(kSignalTable, name, &SignalRow::name);
    scenario.sends_also |= row == kSignalTable.end() ? sim::kImuSignals : SignalBit(row->signal);
  }
  if ((scenario.sends_also & sim::kPositionSignals) != 0 && scenario.latitude_deg.empty()) {
    throw InputError("only the mine scenario has positions");
  }
  for (const std::string& fault : arguments.faults) scenario.faults.push_back(ParseFault(fault, profile));
  return scenario;
}

}  // namespace

void ScenarioArguments::AddTo(Command& command) {
  std::string help = "What the truck does (default haul-road); repeat it to deal several out over a fleet";
  std::vector<std::string> names;
  for (const sim::ScenarioInfo& info : sim::NamedScenarios()) {
    help += fmt::format("\n  {}: {}", info.name, info.summary);
    names.emplace_back(info.name);
  }
  command.Add("--scenario", scenarios, help).OneOf(names).Placeholder("NAME");
  command
      .Add("--duration", duration_s,
           "Seconds to simulate, repeating the scenario (default: once, or for ever if sent in real time)")
      .Range(0.001, 1e8)
      .Placeholder("S");
  command.Add("--seed", seed, "Chooses the road, the noise and how the truck differs from its profile")
      .Range(0, 2e9)
      .Placeholder("N");
  command.Add("--load", load_share, "Payload over rated payload (default: the scenario's)")
      .Range(0, 2)
      .Placeholder("SHARE");
  command.Add("--truck-kmh", speed_kmh, "Cruising speed (default: the scenario's)")
      .Range(0, 120)
      .Placeholder("KMH");
  command.Add("--rate", rate_hz, "Samples a second (default: the profile's)")
      .Range(kMinSampleRateHz, kMaxSampleRateHz)
      .Placeholder("HZ");
  command
      .Add("--fault", faults, fmt::format("Such as dead-sensor:1L@20; repeatable. Kinds: {}", FaultNames()))
      .Placeholder("KIND:WHEEL[@S]");
  command.AddFlag("--ideal", ideal, "A truck exactly like its profile, with perfect sensors");
  command.AddFlag("--with-lateral", sends_lateral, "Report lateral acceleration too");
  command.AddFlag("--with-temperature", sends_temperature, "Report the oil's temperature too");
  std::vector<std::string> signal_names = {"imu"};
  for (const SignalRow& row : kSignalTable) signal_names.emplace_back(row.name);
  command
      .Add("--with", signals,
           "Report this input too; imu is three accelerations and the yaw rate. Repeatable")
      .OneOf(signal_names)
      .Placeholder("INPUT");
}

SimulatedTruck::SimulatedTruck(const std::shared_ptr<const Profile>& profile,
                               const ScenarioArguments& arguments, int index, bool endless)
    : scenario_(ScenarioOfTruck(*profile, arguments, index, endless)),
      simulator_(profile, scenario_),
      duration_s_(arguments.duration_s.value_or(endless ? std::numeric_limits<double>::infinity()
                                                        : scenario_.duration_s)) {
  if (!scenario_.endless) return;
  // Trucks that share a scenario get a head start of up to 10 s, so that they do not turn in step.
  const std::size_t rank = index / std::max<std::size_t>(arguments.scenarios.size(), 1);
  const double head_start_s = std::fmod(3.7 * static_cast<double>(rank), std::min(duration_s_, 10.0));
  for (auto left = std::lround(head_start_s * SampleRateHz()); left > 0; --left) simulator_.Next();
}

bool SimulatedTruck::Next(Sample& sample) {
  const double elapsed_s = static_cast<double>(sample_count_) / SampleRateHz();
  if (elapsed_s >= duration_s_) return false;
  ++sample_count_;
  frame_ = &simulator_.Next();
  time_ns_ = start_ns_ + std::llround(elapsed_s * 1e9);
  sample = frame_->sample;
  sample.time_ns = time_ns_;
  return true;
}

Estimate SimulatedTruck::Truth() const {
  Estimate truth = frame_->truth;
  truth.time_ns = time_ns_;
  return truth;
}

}  // namespace strutd::cli
