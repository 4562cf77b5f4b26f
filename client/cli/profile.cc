#include <fmt/core.h>

#include <memory>
#include <optional>

#include "client/cli/common/comma_list.h"
#include "client/cli/common/command.h"
#include "client/cli/common/input.h"
#include "client/cli/common/new_file.h"
#include "client/cli/common/output.h"
#include "core/calibrate/new_profile.h"
#include "core/calibrate/profile_check.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"

namespace strutd::cli {
namespace {

struct NewProfileArguments {
  std::string name = "truck";
  std::string bore_mm;
  std::string rod_mm;
  std::string stroke_mm;
  std::string wheelbase_m;
  std::string track_m;
  std::string linkages;
  std::string driven_axles;
  std::string linked_axles;
  std::string imu_m;
  std::optional<double> empty_kg;
  std::optional<double> payload_kg;
  std::optional<double> empty_front_percent;
  std::optional<double> laden_front_percent;
  std::optional<double> full_scale_mpa;
  std::optional<double> rate_hz;
  std::string output;
};

calibrate::DataSheet ToDataSheet(const NewProfileArguments& arguments) {
  const auto metres = [](std::string_view option, const std::string& list) {
    std::vector<double> sizes = ParseNumberList(option, list, 10, 2000);
    for (double& size : sizes) size /= 1e3;
    return sizes;
  };
  const auto scaled = [](std::optional<double> value, double factor) {
    return value ? *value * factor : value;
  };
  calibrate::DataSheet sheet{.name = arguments.name,
                             .axle_gaps_m = ParseNumberList("--wheelbase-m", arguments.wheelbase_m, 0.5, 20),
                             .track_m = ParseNumberList("--track-m", arguments.track_m, 0.5, 12),
                             .bore_m = metres("--bore-mm", arguments.bore_mm),
                             .rod_m = metres("--rod-mm", arguments.rod_mm),
                             .stroke_m = metres("--stroke-mm", arguments.stroke_mm),
                             .empty_kg = arguments.empty_kg.value_or(0),
                             .payload_kg = arguments.payload_kg.value_or(0),
                             .linkages = {},
                             .empty_front_share = scaled(arguments.empty_front_percent, 0.01),
                             .laden_front_share = scaled(arguments.laden_front_percent, 0.01),
                             .full_scale_pa = scaled(arguments.full_scale_mpa, 1e6),
                             .sample_rate_hz = arguments.rate_hz};
  if (!arguments.linkages.empty()) sheet.linkages = SplitAtCommas(arguments.linkages);
  const auto axle_numbers = [](std::string_view option, const std::string& list) {
    std::vector<int> numbers;
    if (list.empty()) return numbers;
    for (const double number : ParseNumberList(option, list, 1, kMaxAxles)) {
      numbers.push_back(static_cast<int>(number));
      if (numbers.back() != number)
        throw InputError(fmt::format("{} takes axle numbers, such as 2,3", option));
    }
    return numbers;
  };
  sheet.driven_axles = axle_numbers("--driven-axles", arguments.driven_axles);
  sheet.linked_axles = axle_numbers("--linked-axles", arguments.linked_axles);
  if (!arguments.imu_m.empty()) sheet.imu_m = ParseNumberList("--imu-m", arguments.imu_m, -20, 40);
  // A decimal comma, as in 4,6, would otherwise make a third axle without a word.
  if (sheet.axle_gaps_m.size() > 1)
    PrintNotes({fmt::format("--wheelbase-m gives {} axles", sheet.axle_gaps_m.size() + 1)});
  return sheet;
}

int RunProfileNew(const NewProfileArguments& arguments) {
  const std::string text = calibrate::WriteNewProfile(ToDataSheet(arguments));
  if (arguments.output.empty() || arguments.output == "-") {
    WriteStandardOutput(text);
  } else {
    WriteNewFile(arguments.output, text);
  }
  return 0;
}

void DefineProfileNew(Command command) {
  const auto arguments = std::make_shared<NewProfileArguments>();
  command.Add("--name", arguments->name, "The profile's name").Placeholder("NAME");
  command.Add("--bore-mm", arguments->bore_mm, "Strut bore: one for all axles, or front,rear")
      .Required()
      .Placeholder("LIST");
  command.Add("--rod-mm", arguments->rod_mm, "Rod diameter, likewise").Required().Placeholder("LIST");
  command.Add("--stroke-mm", arguments->stroke_mm, "Strut stroke, likewise").Required().Placeholder("LIST");
  command.Add("--track-m", arguments->track_m, "Track, likewise; between the centres of dual tyres")
      .Required()
      .Placeholder("LIST");
  command
      .Add("--wheelbase-m", arguments->wheelbase_m,
           "The wheelbase; with more than two axles, each gap from the front")
      .Required()
      .Placeholder("LIST");
  command.Add("--empty-kg", arguments->empty_kg, "The truck's operating mass, empty")
      .Required()
      .Range(500, 1e6);
  command.Add("--payload-kg", arguments->payload_kg, "The rated payload").Required().Range(500, 1e6);
  command
      .Add("--linkage", arguments->linkages,
           "direct, double-wishbone, trailing-arm, solid-axle or nose-cone, by axle. By default direct in "
           "front and solid axles behind")
      .Placeholder("LIST");
  command
      .Add("--driven-axles", arguments->driven_axles, "Their numbers, from 1. By default all but the first")
      .Placeholder("LIST");
  command
      .Add("--linked-axles", arguments->linked_axles,
           "Axles whose struts share their gas and one sensor a side, such as 2,3")
      .Placeholder("LIST");
  command
      .Add("--imu-m", arguments->imu_m,
           "Where the IMU sits: behind the front axle, left of the centre line, above the ground")
      .Placeholder("LIST");
  command
      .Add("--empty-front-percent", arguments->empty_front_percent,
           "The front axle's share of the empty truck. By default 47, or an equal share of more axles")
      .Range(5, 90);
  command.Add("--laden-front-percent", arguments->laden_front_percent, "The same when laden; by default 33")
      .Range(5, 90);
  command.Add("--full-scale-mpa", arguments->full_scale_mpa, "The pressure sensors' range").Range(0.2, 200);
  command.Add("--rate", arguments->rate_hz, "The sensors' sample rate")
      .Range(kMinSampleRateHz, kMaxSampleRateHz)
      .Placeholder("HZ");
  command.Add("-o,--output", arguments->output, "A new file, in place of standard output")
      .Placeholder("FILE");
  command.Examples(
      "  strutctl profile new --name hauler --bore-mm 270 --rod-mm 220 --stroke-mm 320,270 \\\n"
      "      --empty-kg 70000 --payload-kg 95000 --wheelbase-m 4.6 --track-m 4.1,3.6 -o hauler.toml");
  command.OnRun([arguments] { return RunProfileNew(*arguments); });
}

struct CheckProfileArguments {
  std::string profile;
  InputArguments log;
  std::optional<double> payload_kg;
};

int RunProfileCheck(const CheckProfileArguments& arguments) {
  const bool has_log = !arguments.log.path.empty();
  if (arguments.payload_kg && !has_log)
    throw InputError("--payload-kg is the payload during a log; give the log too");
  const auto profile = LoadProfile(arguments.profile);
  calibrate::Findings findings = calibrate::CheckProfile(*profile);
  if (has_log) {
    Input log(arguments.log, *profile);
    const calibrate::Findings of_log =
        calibrate::CheckLog(*profile, calibrate::SummariseReadings(*profile, log), arguments.payload_kg);
    PrintNotes(log.Notes());
    findings.report += of_log.report +
                       (of_log.problems.empty() ? "The pressures agree" : "The pressures do not agree") +
                       " with the profile.\n";
    findings.problems.insert(findings.problems.end(), of_log.problems.begin(), of_log.problems.end());
  }
  if (!findings.problems.empty()) findings.report += '\n';
  for (const std::string& problem : findings.problems) findings.report += "problem: " + problem + '\n';
  WriteStandardOutput(findings.report);
  return findings.problems.empty() ? 0 : 1;
}

void DefineProfileCheck(Command command) {
  const auto arguments = std::make_shared<CheckProfileArguments>();
  command.Add("--profile", arguments->profile, "A profile's file, or a built-in name")
      .Required()
      .Placeholder("FILE|NAME");
  command.Add("--payload-kg", arguments->payload_kg, "The payload during the log, if it is known")
      .Range(0, 2e6);
  arguments->log.AddTo(command, /*required=*/false);
  command.Examples(
      "  strutctl profile check --profile hauler.toml\n"
      "  strutctl profile check --profile hauler.toml --payload-kg 0 parked.csv\n"
      "The exit status is 1 if it finds a problem.");
  command.OnRun([arguments] { return RunProfileCheck(*arguments); });
}

void DefineProfile(Command& command) {
  DefineProfileNew(command.AddSubcommand("new", "Write a commented profile from a data sheet's figures"));
  DefineProfileCheck(
      command.AddSubcommand("check", "Print what a profile implies, and whether a log agrees with it"));
}

const Registration kProfileCommand("profile", "Start a truck's profile, or check one", DefineProfile);

}  // namespace
}  // namespace strutd::cli
