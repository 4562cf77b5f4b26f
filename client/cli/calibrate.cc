#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <memory>

#include "client/cli/common/comma_list.h"
#include "client/cli/common/command.h"
#include "client/cli/common/input.h"
#include "client/cli/common/new_file.h"
#include "client/cli/common/output.h"
#include "core/calibrate/bench_fit.h"
#include "core/calibrate/drive_fit.h"
#include "core/calibrate/toml_edit.h"
#include "core/calibrate/weighing_fit.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "core/text/text.h"
#include "core/text/toml_table.h"

namespace strutd::cli {
namespace {

struct CalibrateArguments {
  std::string profile;
  std::string output;
  std::string name;
  std::vector<std::string> bench_files;
  std::vector<std::string> measured_files;
  std::string strut;
  std::vector<std::string> weighings;
  std::vector<std::string> drives;
  InputArguments log;
};

const Strut& ChosenStrut(const Profile& profile, const std::string& name) {
  if (name.empty() && profile.struts.size() == 1) return profile.struts.front();
  const auto found = std::ranges::find(profile.struts, name, &Strut::name);
  if (found != profile.struts.end()) return *found;
  std::vector<std::string> names(profile.struts.size());
  std::ranges::transform(profile.struts, names.begin(), &Strut::name);
  throw InputError(
      fmt::format("say which strut was on the bench: --strut {}", fmt::join(names, " or --strut ")));
}

calibrate::Calibration FitToBench(const CalibrateArguments& arguments, const Profile& profile) {
  const Strut& strut = ChosenStrut(profile, arguments.strut);
  std::vector<calibrate::BenchRecord> records;
  std::vector<std::string> notes;
  for (std::size_t index = 0; index < arguments.bench_files.size(); ++index) {
    std::optional<LineReader> measured;
    if (!arguments.measured_files.empty()) measured = OpenTimedTable(arguments.measured_files[index]);
    std::ranges::move(
        calibrate::ReadBenchRecords(profile, strut, OpenTimedTable(arguments.bench_files[index]),
                                    std::move(measured), notes),
        std::back_inserter(records));
  }
  PrintNotes(notes);
  return calibrate::FitStrut(profile, strut, records);
}

calibrate::Calibration FitToWeighings(const CalibrateArguments& arguments, const Profile& profile) {
  std::vector<calibrate::Weighing> weighings;
  for (const std::string& weighing : arguments.weighings) {
    const std::size_t equals = weighing.rfind('=');
    if (equals == std::string::npos) {
      throw InputError(
          fmt::format("--weighing takes LOG=KG, such as empty.csv=70000, not {}", QuotedExcerpt(weighing)));
    }
    const std::vector<double> masses_kg = ParseNumberList("--weighing", weighing.substr(equals + 1), 1, 2e6);
    InputArguments log_arguments = arguments.log;
    log_arguments.path = weighing.substr(0, equals);
    Input log(log_arguments, profile);
    weighings.push_back(
        {Printable(log_arguments.path), calibrate::SummariseReadings(profile, log), masses_kg});
    PrintNotes(log.Notes());
  }
  return calibrate::FitSensors(profile, weighings);
}

calibrate::Calibration FitToDrives(const CalibrateArguments& arguments, const Profile& profile) {
  std::vector<calibrate::DriveLeg> legs;
  for (const std::string& path : arguments.drives) {
    InputArguments log_arguments = arguments.log;
    log_arguments.path = path;
    Input log(log_arguments, profile);
    std::ranges::move(calibrate::ReadDriveLegs(profile, log), std::back_inserter(legs));
    PrintNotes(log.Notes());
  }
  return calibrate::FitToDriving(profile, std::move(legs));
}

// A profile names its DBC file relative to itself, so one in another folder needs another path.
std::string WithDbcSeenFrom(const std::filesystem::path& output, const Profile& original,
                            const std::string& text) {
  namespace fs = std::filesystem;
  if (!original.can) return text;
  const fs::path dbc = fs::weakly_canonical(fs::absolute(original.can->dbc));
  const fs::path folder = fs::weakly_canonical(fs::absolute(output).parent_path());
  if (fs::weakly_canonical(folder / TomlTable::Parse(text, output).Table("can").String("dbc")) == dbc)
    return text;
  return calibrate::WithTomlValue(text, {"can", "dbc"},
                                  calibrate::TomlString(dbc.lexically_proximate(folder).string()));
}

int RunCalibrate(const CalibrateArguments& arguments) {
  if (arguments.bench_files.empty() && arguments.weighings.empty() && arguments.drives.empty()) {
    throw InputError("give driving with --drive, records with --bench, or weighings with --weighing");
  }
  if (!arguments.measured_files.empty() && arguments.measured_files.size() != arguments.bench_files.size()) {
    throw InputError("give a --measured file for every --bench file, in the same order, or for none");
  }
  if (arguments.output == "-")
    throw InputError("--output must be a file, since standard output takes the report");
  RequireNewFile(arguments.output);

  const auto original = LoadProfile(arguments.profile);
  Profile profile = *original;
  bool fitted = false;
  const auto apply = [&](const calibrate::Calibration& calibration) {
    WriteStandardOutput(calibrate::Describe(calibration) + '\n');
    PrintNotes(calibration.notes);
    profile = ParseProfile(calibrate::Apply(calibration, profile), arguments.profile);
    fitted = fitted || calibration.FittedAnything();
  };
  if (!arguments.bench_files.empty()) apply(FitToBench(arguments, profile));
  if (!arguments.drives.empty()) apply(FitToDrives(arguments, profile));
  if (!arguments.weighings.empty()) apply(FitToWeighings(arguments, profile));
  if (!fitted) throw InputError("this data determines none of the values, so no profile was written");

  std::string text = WithDbcSeenFrom(arguments.output, *original, profile.source);
  if (!arguments.name.empty())
    text = calibrate::WithTomlValue(text, {"name"}, calibrate::TomlString(arguments.name));
  static_cast<void>(ParseProfile(text, arguments.output));
  WriteNewFile(arguments.output, text);
  WriteStandardOutput(fmt::format("Wrote {}\n", Printable(arguments.output)));
  return 0;
}

void DefineCalibrate(Command& command) {
  const auto arguments = std::make_shared<CalibrateArguments>();
  command.Add("--profile", arguments->profile, "The profile to start from: a file, or a built-in name")
      .Required()
      .Placeholder("FILE|NAME");
  command.Add("-o,--output", arguments->output, "The new profile; it must not exist")
      .Required()
      .Placeholder("FILE");
  command.Add("--name", arguments->name, "A name for the new profile, such as the truck's")
      .Placeholder("NAME");
  command
      .Add("--drive", arguments->drives,
           "A log of ordinary driving, empty and laden, best with an IMU and speed. Repeatable")
      .Placeholder("LOG");
  command
      .Add("--bench", arguments->bench_files,
           "CSV of a strut on a shaker: time_s, pressure_kPa, force_n or travel_m or both, and temperature_c "
           "if "
           "known. Repeatable")
      .Placeholder("FILE");
  command
      .Add("--measured", arguments->measured_files,
           "Force or travel from another logger on the same clock: one for each --bench")
      .Placeholder("FILE");
  command.Add("--strut", arguments->strut, "Which of the profile's struts was on the bench")
      .Placeholder("NAME");
  command
      .Add("--weighing", arguments->weighings,
           "A log of the truck standing or rolling slowly on the level, and the gross mass of the truck, of "
           "each axle or of each "
           "wheel "
           "(1L,1R,2L,...). Repeatable")
      .Placeholder("LOG=KG[,KG...]");
  arguments->log.AddOptionsTo(command);
  command.Examples(
      "  strutctl calibrate --profile hauler.toml --drive shift.csv -o learned.toml\n"
      "  strutctl calibrate --profile hauler.toml --strut front --bench 0.1hz.csv --bench 3hz.csv -o "
      "fitted.toml\n"
      "  strutctl calibrate --profile fitted.toml --weighing empty.csv=32500,37500 \\\n"
      "      --weighing laden.csv=53000,112000 --name truck-17 -o truck-17.toml\n"
      "The options from --column on say how to read the logs of drives and weighings.");
  command.OnRun([arguments] { return RunCalibrate(*arguments); });
}

const Registration kCalibrateCommand("calibrate",
                                     "Fit a profile to ordinary driving, bench records or weighings",
                                     DefineCalibrate);

}  // namespace
}  // namespace strutd::cli
