#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <thread>

#include "client/cli/common/command.h"
#include "client/cli/common/connection_options.h"
#include "client/cli/common/input.h"
#include "client/cli/common/output.h"
#include "client/cli/gateway/gateway.h"
#include "client/cli/live/link_reporter.h"
#include "client/cli/live/pacer.h"
#include "client/cli/live/profile_choice.h"
#include "client/cli/live/sender_arguments.h"
#include "client/estimate_stream.h"
#include "core/formats/estimate_csv.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "core/text/text.h"

namespace strutd::cli {
namespace {

struct ReplayArguments {
  std::string vehicle;
  std::string profile;
  SenderArguments sender;
  InputArguments input;
  ConnectionOptions connection;
  gateway::Options udp;
};

class ReplayPrinter final : public LinkReporter {
 public:
  using LinkReporter::LinkReporter;

  void OnVehicle(const client::VehicleDescription& vehicle) override {
    if (csv_) return;
    text_.clear();
    csv_.emplace(vehicle.wheel_names).AppendHeader(text_);
    WriteStandardOutput(text_);
  }

  void OnEstimates(const client::Rows& rows) override {
    if (!csv_) return;
    text_.clear();
    for (const Estimate& estimate : rows.estimates) csv_->AppendRow(estimate, text_);
    WriteStandardOutput(text_);
  }

  /// Output with rows missing would pass for the whole.
  void OnFault(const client::Fault& fault) override {
    if (fault.vehicle_removed || fault.lost_samples != 0) throw InputError(FaultText(fault));
  }

 private:
  std::optional<EstimateCsv> csv_;
  std::string text_;
};

bool CanReadAs(const InputArguments& arguments, const Profile& profile) {
  try {
    Input input(arguments, profile);
    Sample sample;
    return input.Next(sample);
  } catch (const InputError&) {
    return false;
  }
}

/// A reader ignores the columns that it does not need, so a longer truck's file would suit the profile too.
bool FitsEveryAxle(const InputArguments& arguments, const Profile& profile) {
  if (!CanReadAs(arguments, profile)) return false;
  if (profile.IsBench()) return true;
  Profile longer = profile;
  longer.axles.push_back(profile.axles.back());
  longer.corrections.resize(longer.WheelCount());
  InputArguments lenient = arguments;
  lenient.allow_implausible = true;
  return !CanReadAs(lenient, longer);
}

/// The built-in profile that finds a column for the most wheels.
SharedProfile GuessProfile(const ReplayArguments& arguments) {
  SharedProfile best;
  // A pipe can be read only once.
  if (std::error_code ignored; std::filesystem::is_regular_file(arguments.input.path, ignored) ||
                               std::filesystem::is_directory(arguments.input.path, ignored)) {
    // Of two with as many wheels the first wins, and these are the ones that release 0.1 picked.
    std::vector<std::string> names = BuiltInProfileNames();
    std::stable_partition(names.begin(), names.end(),
                          [](const auto& name) { return name == "haul4" || name == "wishbone6"; });
    for (const std::string& name : names) {
      const auto profile = LoadProfile(name);
      if (best.profile && best.profile->WheelCount() >= profile->WheelCount()) continue;
      if (FitsEveryAxle(arguments.input, *profile)) best = {name, profile, true};
    }
  } else if (arguments.input.path != "-" && !std::filesystem::exists(arguments.input.path, ignored)) {
    throw InputError(fmt::format("{}: there is no such file", Printable(arguments.input.path)));
  }
  const std::string unknown =
      fmt::format("the daemon does not know vehicle {}", QuotedExcerpt(arguments.vehicle));
  if (!best.profile) {
    throw InputError(
        fmt::format("{}: name its profile with --profile (built in: {}), or add a [[vehicle]] to the "
                    "daemon's configuration",
                    unknown, fmt::join(BuiltInProfileNames(), ", ")));
  }
  PrintNotes(
      {fmt::format("{}, so the built-in profile {} is used, which fits the file's columns. The loads are "
                   "wrong for any other truck: name its profile with --profile",
                   unknown, best.name)});
  return best;
}

std::unique_ptr<Input> OpenReplayInput(const ReplayArguments& arguments, const SharedProfile& shared) {
  try {
    return std::make_unique<Input>(arguments.input, *shared.profile);
  } catch (const InputError& error) {
    if (shared.is_local || (!arguments.profile.empty() && !shared.profile->can)) throw;
    throw InputError(
        fmt::format("{} (read with the daemon's profile {}; {})", error.what(), QuotedExcerpt(shared.name),
                    shared.profile->can ? "a CAN log needs --profile FILE, with its DBC, on this machine"
                                        : "--profile names another"));
  }
}

void PushRecording(const ReplayArguments& arguments, Input& input, client::EstimateStream& stream) {
  Pacer pacer(arguments.sender.speed);
  const auto start = std::chrono::steady_clock::now();
  for (Sample sample; input.Next(sample);) {
    if (!arguments.sender.fast) std::this_thread::sleep_until(start + pacer.Offset(sample.time_ns));
    if (!stream.Push(arguments.vehicle, sample)) return;
  }
}

int ReplayToDaemon(const ReplayArguments& arguments) {
  if (arguments.vehicle.empty()) throw InputError("--vehicle is required, unless --udp is given");
  const client::Connection connection = arguments.connection.One(arguments.vehicle);
  SharedProfile shared = AgreeOnProfile(connection, arguments.vehicle, arguments.profile);
  if (!shared.profile) shared = GuessProfile(arguments);
  const std::unique_ptr<Input> input = OpenReplayInput(arguments, shared);

  ReplayPrinter printer(connection.server);
  client::EstimateStream stream(connection, printer, arguments.sender.ToStreamOptions(input->SampleRateHz()));
  client::VehicleSettings settings = arguments.sender.ToSettings(shared.name, input->SampleRateHz());
  settings.output.fields = client::AllFields();
  stream.AddVehicle(arguments.vehicle, settings);
  try {
    PushRecording(arguments, *input, stream);
  } catch (const InputError&) {
    stream.Finish();  // The rows before a bad line are still good.
    throw;
  }
  stream.Finish();

  std::vector<std::string> notes = input->Notes();
  const client::StreamCounters counters = stream.Counters();
  if (counters.out_of_order_samples != 0) {
    notes.push_back(fmt::format("samples dropped because their time repeats or steps back: {}",
                                counters.out_of_order_samples));
  }
  if (counters.restarts != 0) {
    notes.push_back(
        fmt::format("warm-ups restarted because the daemon had lost the vehicle: {}", counters.restarts));
  }
  PrintNotes(notes);
  return 0;
}

int ReplayAsGateway(const ReplayArguments& arguments) {
  if (arguments.profile.empty())
    throw InputError("--udp needs --profile, whose [can] table says how to encode");
  if (arguments.connection.NamesServer()) throw InputError("give either --server or --udp");
  const auto profile = LoadProfile(arguments.profile);
  Input input(arguments.input, *profile);
  gateway::Options options = arguments.udp;
  options.speed = arguments.sender.fast ? gateway::kFastSpeed : arguments.sender.speed;
  const std::array<SampleReader*, 1> trucks = {&input};
  return gateway::Play(options, *profile, trucks);
}

void DefineReplay(Command& command) {
  auto arguments = std::make_shared<ReplayArguments>();
  command.Add("--vehicle", arguments->vehicle, "The truck that the recording is sent as").Placeholder("ID");
  command
      .Add("--profile", arguments->profile,
           "A profile that the daemon has, or its file (default: the one configured for the vehicle)")
      .Placeholder("FILE|NAME");
  arguments->sender.AddTo(command);
  arguments->input.AddTo(command);
  arguments->connection.AddTo(command);
  gateway::AddOptions(command, arguments->udp);
  command.Examples(
      "  strutctl replay --vehicle truck-17 drive.csv\n"
      "  strutctl replay --server pit:50051 --ca ca.crt --vehicle test --profile haul4 --fast drive.csv > "
      "loads.csv\n"
      "  strutctl replay --udp 127.0.0.1:20000 --profile truck.toml drive.log");
  command.OnRun([arguments] {
    return arguments->udp.Enabled() ? ReplayAsGateway(*arguments) : ReplayToDaemon(*arguments);
  });
}

const Registration kReplayCommand("replay",
                                  "Send a recording through the daemon, and print its estimates as CSV",
                                  DefineReplay);

}  // namespace
}  // namespace strutd::cli
