#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <memory>

#include "client/cli/common/command.h"
#include "client/cli/common/connection_options.h"
#include "client/cli/gateway/gateway.h"
#include "client/cli/live/profile_choice.h"
#include "client/cli/live/sender_arguments.h"
#include "client/cli/simulate/fleet_driver.h"
#include "client/cli/simulate/simulated_truck.h"
#include "client/cli/simulate/trace_writer.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"

namespace strutd::cli {
namespace {

constexpr const char* kSimulatedProfile = "haul4";

struct SimulateArguments {
  std::string profile;
  ScenarioArguments scenario;
  std::string truth_path;
  std::optional<double> start_time_s;
  int truck_count = 1;
  int stream_count = 1;
  std::string vehicle = "sim";
  SenderArguments sender;
  ConnectionOptions connection;
  gateway::Options udp;

  [[nodiscard]] std::string ProfileOrDefault() const { return profile.empty() ? kSimulatedProfile : profile; }
};

/// Trucks to be sent. Their clocks read the present; if they run fast, they end there.
class SimulatedFleet {
 public:
  SimulatedFleet(const std::shared_ptr<const Profile>& profile, const SimulateArguments& arguments) {
    for (int index = 0; index < arguments.truck_count; ++index) {
      trucks_.push_back(
          std::make_unique<SimulatedTruck>(profile, arguments.scenario, index, !arguments.sender.fast));
      readers_.push_back(trucks_.back().get());
    }
    const double now_s =
        std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
    for (const auto& truck : trucks_) {
      const double start_s =
          arguments.start_time_s.value_or(now_s - (arguments.sender.fast ? truck->DurationS() : 0));
      truck->StartAt(std::llround(start_s * 1e3) * 1'000'000);
    }
  }

  [[nodiscard]] std::span<SampleReader* const> Readers() const { return readers_; }

 private:
  std::vector<std::unique_ptr<SimulatedTruck>> trucks_;
  std::vector<SampleReader*> readers_;
};

std::vector<std::string> SimulatedIds(const SimulateArguments& arguments) {
  if (arguments.truck_count == 1) return {arguments.vehicle};
  // Numbers of equal width sort in order.
  const std::size_t digits = std::to_string(arguments.truck_count).size();
  std::vector<std::string> ids;
  for (int number = 1; number <= arguments.truck_count; ++number) {
    ids.push_back(fmt::format("{}-{:0{}}", arguments.vehicle, number, digits));
  }
  return ids;
}

int SimulateToDaemon(const SimulateArguments& arguments) {
  const std::vector<std::string> ids = SimulatedIds(arguments);
  const client::Connection first = arguments.connection.One(ids.front());
  SharedProfile shared = AgreeOnProfile(first, ids.front(), arguments.profile);
  if (!shared.profile) shared = AgreeOnProfile(first, ids.front(), kSimulatedProfile);
  const SimulatedFleet fleet(shared.profile, arguments);
  return DriveFleet({.connection = arguments.connection.One(),
                     .profile = shared.name,
                     .ids = ids,
                     .trucks = fleet.Readers(),
                     .stream_count = static_cast<std::size_t>(arguments.stream_count)},
                    arguments.sender);
}

int SimulateAsGateways(const SimulateArguments& arguments) {
  const auto profile = LoadProfile(arguments.ProfileOrDefault());
  const SimulatedFleet fleet(profile, arguments);
  gateway::Options options = arguments.udp;
  options.speed = arguments.sender.fast ? gateway::kFastSpeed : arguments.sender.speed;
  return gateway::Play(options, *profile, fleet.Readers());
}

int SimulateToCsv(const SimulateArguments& arguments) {
  if (arguments.truck_count > 1 || arguments.scenario.scenarios.size() > 1) {
    throw InputError("a CSV file holds one truck with one scenario; a fleet needs --server or --udp");
  }
  const auto profile = LoadProfile(arguments.ProfileOrDefault());
  SimulatedTruck truck(profile, arguments.scenario, 0, false);
  truck.StartAt(std::llround(arguments.start_time_s.value_or(0) * 1e3) * 1'000'000);
  WriteTrace(*profile, truck, arguments.truth_path);
  return 0;
}

int RunSimulate(const SimulateArguments& arguments) {
  const bool to_daemon = arguments.connection.NamesServer();
  if (!to_daemon && !arguments.udp.Enabled()) return SimulateToCsv(arguments);
  if (to_daemon && arguments.udp.Enabled()) throw InputError("give either --server or --udp");
  if (!arguments.truth_path.empty()) throw InputError("--truth goes with CSV, not with --server or --udp");
  if (arguments.scenario.scenarios.size() > static_cast<std::size_t>(arguments.truck_count)) {
    throw InputError("there are more scenarios than trucks; raise --trucks");
  }
  return to_daemon ? SimulateToDaemon(arguments) : SimulateAsGateways(arguments);
}

void DefineSimulate(Command& command) {
  auto arguments = std::make_shared<SimulateArguments>();
  command
      .Add("--profile", arguments->profile,
           "A profile file or name (default: the one that the daemon has for the vehicle, or haul4)")
      .Placeholder("FILE|NAME");
  arguments->scenario.AddTo(command);
  command.Add("--truth", arguments->truth_path, "With CSV, also write the true loads to this file")
      .Placeholder("FILE");
  command
      .Add("--start-time", arguments->start_time_s,
           "The first sample's time, in seconds since 1970 (default: 0 in CSV, otherwise the present)")
      .Range(0, 4e9)
      .Placeholder("S");
  command.Add("--trucks", arguments->truck_count, "How many trucks to send")
      .Range(1, 100000)
      .Placeholder("N");
  command.Add("--vehicle", arguments->vehicle, "The truck's id; several are ID-1, ID-2, ...")
      .Placeholder("ID");
  command.Add("--streams", arguments->stream_count, "Connections to spread the trucks over")
      .Range(1, 1000)
      .Placeholder("N");
  arguments->sender.AddTo(command);
  arguments->connection.AddTo(command);
  gateway::AddOptions(command, arguments->udp);
  command.Examples(
      "  strutctl simulate --scenario lane-change --truth truth.csv > drive.csv\n"
      "  strutctl simulate --server 127.0.0.1:50051 --trucks 20 --scenario haul-cycle --scenario fast-turn\n"
      "  strutctl simulate --udp 127.0.0.1:20000 --profile truck.toml --fault dead-sensor:1L@20\n"
      "With neither --server nor --udp, the samples go to standard output as CSV.");
  command.OnRun([arguments] { return RunSimulate(*arguments); });
}

const Registration kSimulateCommand("simulate",
                                    "Simulate trucks: write their pressures as CSV, or send them live",
                                    DefineSimulate);

}  // namespace
}  // namespace strutd::cli
