#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

#include "client/cli/bench/load_generator.h"
#include "client/cli/common/command.h"
#include "client/cli/common/connection_options.h"
#include "client/cli/common/output.h"
#include "client/cli/live/profile_choice.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "core/text/text.h"

namespace strutd::cli {
namespace {

struct BenchArguments {
  int truck_count = 100;
  int stream_count = 4;
  int trucks_per_message = 100;
  double duration_s = 10;
  double warm_up_s = 2;
  double batch_ms = 25;
  double speed = 1;
  double patience_s = 30;
  std::string profile = "wishbone6";
  std::string method = "observer";
  std::string vehicle = "bench";
  std::string format = "table";
  bool echo = false;
  bool at_mine = false;
  bool leaves_trucks = false;
  ConnectionOptions connection;
};

struct BenchFigure {
  const char* key;
  const char* label;
  double value;
  int decimals;
};

std::string BenchReport(const LoadPlan& plan, const LoadResult& result, double wheel_samples_per_batch,
                        bool as_json) {
  const auto count = [](std::uint64_t value) { return static_cast<double>(value); };
  const double batches_per_s = count(result.measured_answers) / result.measured_s;
  const std::array figures = {
      BenchFigure{"trucks", "trucks", count(plan.truck_count), 0},
      BenchFigure{"streams", "streams", count(plan.stream_count), 0},
      BenchFigure{"duration_s", "measured for, s", result.measured_s, 3},
      BenchFigure{"batches_per_s", "batches a second", batches_per_s, 1},
      BenchFigure{"wheel_samples_per_s", "wheel-samples a second", batches_per_s * wheel_samples_per_batch,
                  0},
      BenchFigure{"p50_ms", "latency p50, ms", 1e3 * result.latency.QuantileS(0.5), 3},
      BenchFigure{"p99_ms", "latency p99, ms", 1e3 * result.latency.QuantileS(0.99), 3},
      BenchFigure{"p999_ms", "latency p99.9, ms", 1e3 * result.latency.QuantileS(0.999), 3},
      BenchFigure{"max_ms", "latency max, ms", 1e3 * result.latency.QuantileS(1), 3},
      BenchFigure{"batches", "batches, with warm-up", count(result.scheduled), 0},
      BenchFigure{"lost", "lost", count(result.scheduled - result.answered), 0},
      BenchFigure{"wrong", "wrong", count(result.wrong), 0},
  };
  std::string text;
  for (const auto& [key, label, value, decimals] : figures) {
    const std::string number =
        std::isnan(value) ? (as_json ? "null" : "-") : fmt::format("{:.{}f}", value, decimals);
    text += as_json ? fmt::format("{}\"{}\":{}", text.empty() ? '{' : ',', key, number)
                    : fmt::format("{:<24}{:>12}\n", label, number);
  }
  return as_json ? text + "}\n" : text;
}

int RunBench(const BenchArguments& arguments) {
  if (!IsUtf8(arguments.vehicle)) throw InputError("--vehicle is not UTF-8 text");
  LoadPlan plan;
  plan.connection = arguments.connection.One();
  plan.id_prefix = arguments.vehicle + '-';
  const SharedProfile shared = arguments.echo
                                   ? SharedProfile{arguments.profile, LoadProfile(arguments.profile)}
                                   : AgreeOnProfile(plan.connection, plan.id_prefix + '0', arguments.profile);
  if (!shared.profile) throw InputError("--profile must not be empty");
  const double rate_hz = shared.profile->sample_rate_hz;
  const double batch_samples = std::max(1.0, std::round(arguments.batch_ms / 1e3 * rate_hz));
  plan.profile = shared.name;
  plan.truck_count = arguments.truck_count;
  plan.stream_count = std::min(arguments.stream_count, arguments.truck_count);
  plan.trucks_per_message = arguments.trucks_per_message;
  plan.tick_s = batch_samples / rate_hz / arguments.speed;
  plan.warm_up_ticks = std::lround(arguments.warm_up_s / plan.tick_s);
  plan.measured_ticks = std::max(1L, std::lround(arguments.duration_s / plan.tick_s));
  plan.patience_s = arguments.patience_s;
  plan.echo = arguments.echo;
  plan.at_mine = arguments.at_mine;
  plan.leaves_trucks = arguments.leaves_trucks;
  constexpr double kLongestDriveS = 1800;
  if ((arguments.warm_up_s + arguments.duration_s) * arguments.speed > kLongestDriveS) {
    throw InputError(fmt::format(
        "the drives are held in memory, and may last {:g} s; for longer, use `simulate`", kLongestDriveS));
  }

  const LoadResult result = GenerateLoad(
      plan, shared.profile, ParseMethod(arguments.method), std::lround(batch_samples), [](LoadPhase phase) {
        constexpr std::array kNames = {"warming up", "measuring", "draining"};
        fmt::print(stderr, "strutctl: {}\n", kNames[static_cast<std::size_t>(phase)]);
      });
  WriteStandardOutput(BenchReport(plan, result,
                                  batch_samples * static_cast<double>(shared.profile->WheelCount()),
                                  arguments.format == "json"));
  if (!result.first_problem.empty()) fmt::print(stderr, "strutctl: {}\n", result.first_problem);
  return result.answered == result.scheduled && result.wrong == 0 ? 0 : 1;
}

void DefineBench(Command& command) {
  auto arguments = std::make_shared<BenchArguments>();
  command.Add("--trucks", arguments->truck_count, "How many trucks send").Range(1, 1e6).Placeholder("N");
  command.Add("--streams", arguments->stream_count, "Connections to spread them over")
      .Range(1, 1e5)
      .Placeholder("N");
  command.Add("--trucks-per-message", arguments->trucks_per_message, "Most batches in one message")
      .Range(1, 1e4)
      .Placeholder("N");
  command.Add("--duration", arguments->duration_s, "Seconds to measure").Range(0.01, 1e5).Placeholder("S");
  command.Add("--warm-up", arguments->warm_up_s, "Seconds to send before that")
      .Range(0, 1e5)
      .Placeholder("S");
  command.Add("--batch-ms", arguments->batch_ms, "The length of a batch").Range(0.5, 5000).Placeholder("MS");
  command.Add("--speed", arguments->speed, "Times real time; far below 1, silence lies between the batches")
      .Range(0.001, 100)
      .Placeholder("FACTOR");
  command
      .Add("--patience", arguments->patience_s,
           "Seconds of silence after which missing answers count as lost")
      .Range(0.1, 1e4)
      .Placeholder("S");
  command.Add("--profile", arguments->profile, "A profile that the daemon has").Placeholder("FILE|NAME");
  command.Add("--method", arguments->method, "How loads are estimated")
      .OneOf({"observer", "iterative", "lookup"})
      .Placeholder("NAME");
  command.Add("--vehicle", arguments->vehicle, "The trucks' ids are ID-0, ID-1, ...").Placeholder("ID");
  command.Add("--format", arguments->format, "Of the report").OneOf({"table", "json"}).Placeholder("FORMAT");
  command.AddFlag("--mine", arguments->at_mine,
                  "Drive round the simulated mine, and send IMU, speed and position too");
  command.AddFlag("--leave", arguments->leaves_trucks, "Leave the trucks in the daemon at the end");
  command.AddFlag("--echo", arguments->echo,
                  "The server is the benchmarks' bare echo, whose answers are not checked");
  arguments->connection.AddTo(command);
  command.Examples(
      "  strutctl bench --trucks 300 --streams 300\n"
      "  strutctl bench --trucks 5000 --duration 30 --format json\n"
      "Latency runs from when a batch was due to be sent. Every answer is compared with the offline "
      "pipeline's,\n"
      "and the exit status is 1 if one is lost or wrong. The daemon stores the trucks' events like any "
      "others.");
  command.OnRun([arguments] { return RunBench(*arguments); });
}

const Registration kBenchCommand("bench", "Load a daemon with trucks, and measure its latency and throughput",
                                 DefineBench);

}  // namespace
}  // namespace strutd::cli
