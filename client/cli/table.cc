#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <memory>

#include "client/cli/common/command.h"
#include "client/cli/common/input.h"
#include "client/cli/common/output.h"
#include "core/ecu/export.h"
#include "core/ecu/table_error.h"
#include "core/estimate/paper/lookup.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "core/pipeline/pipeline.h"

namespace strutd::cli {
namespace {

struct TableArguments {
  std::string profile;
  std::string format = "c";
  std::string output;
  paper::TableGrid grid;
  std::optional<double> rate_hz;
  double lookahead_ms = 1e3 * kDefaultLookaheadS;
};

std::vector<std::string> TableNotes(const Profile& profile, double error) {
  std::vector<std::string> notes;
  if (error > ecu::kTargetTableError) {
    notes.push_back(
        fmt::format("this grid is more than {:g} % from the iterative method; more --rates help most",
                    100 * ecu::kTargetTableError));
  }
  const auto solid = [](const Axle& axle) { return axle.linkage.kind == LinkageKind::kSolidAxle; };
  if (std::ranges::any_of(profile.axles, solid)) {
    notes.emplace_back(
        "in a turn, much of a solid axle's load transfer passes through its links, where the lookup method "
        "cannot "
        "see it: the LTR reads low. Set a controller's limits for that, or run strutd's observer");
  }
  return notes;
}

int RunTable(const TableArguments& arguments) {
  EstimatorSetup setup{.profile = LoadProfile(arguments.profile)};
  const double rate_hz = arguments.rate_hz.value_or(setup.profile->sample_rate_hz);
  setup.period_s = 1 / rate_hz;
  setup.lag_samples = static_cast<int>(arguments.lookahead_ms * rate_hz / 1e3 + 1e-6);
  const paper::TableGrid& grid = arguments.grid;
  const auto tables = paper::SharedTables(setup.profile, grid);
  const double error = ecu::MeasureTableError(setup, grid);

  const std::filesystem::path folder = arguments.output;
  std::error_code failure;
  std::filesystem::create_directories(folder, failure);
  if (failure)
    throw InputError(fmt::format("cannot make the folder {}: {}", arguments.output, failure.message()));
  const auto files = arguments.format == "c" ? ecu::ExportC(setup, grid) : ecu::ExportCsv(setup, grid);
  for (const ecu::ExportedFile& file : files) WriteOutputFile((folder / file.name).string(), file.content);

  WriteStandardOutput(
      fmt::format("grid:   {} frequencies x {} pressures x {} rates\n"
                  "size:   {} bytes for each strut type, of which the profile has {}\n"
                  "error:  {:.3f} % RMS from the iterative method, on the worst wheel of six simulated runs\n"
                  "timing: {:g} Hz; a result describes the instant {} samples back\n"
                  "wrote:  {} files in {}\n",
                  grid.frequencies, grid.pressures, grid.rates, tables->front().SizeBytes(), tables->size(),
                  100 * error, rate_hz, setup.lag_samples, files.size(), arguments.output));
  PrintNotes(TableNotes(*setup.profile, error));
  return 0;
}

void DefineTable(Command& command) {
  const auto arguments = std::make_shared<TableArguments>();
  command.Add("--profile", arguments->profile, "A profile's file, or a built-in name")
      .Required()
      .Placeholder("FILE|NAME");
  command.Add("--format", arguments->format, "A C99 estimator for a controller, or the tables for plotting")
      .OneOf({"c", "csv"});
  command.Add("-o,--output", arguments->output, "The folder to write to").Required().Placeholder("DIR");
  command
      .Add("--frequencies", arguments->grid.frequencies,
           "Tables, from a gas that keeps its temperature to one that keeps its heat")
      .Range(2, 64);
  command.Add("--pressures", arguments->grid.pressures, "Rows of each table").Range(2, 1000);
  command.Add("--rates", arguments->grid.rates, "Columns of each table, by rate of pressure; an odd number")
      .Range(3, 2001);
  command.Add("--rate", arguments->rate_hz, "The controller's sample rate, if not the profile's")
      .Range(kMinSampleRateHz, kMaxSampleRateHz)
      .Placeholder("HZ");
  command.Add("--lookahead-ms", arguments->lookahead_ms, "How late a result may be; later is smoother")
      .Range(0, 1e3 * kMaxLookaheadS);
  command.Examples(
      "  strutctl table --profile wishbone6 --format c --output ecu/\n"
      "  strutctl table --profile truck.toml --format csv --output plots/ --pressures 40\n");
  command.OnRun([arguments] { return RunTable(*arguments); });
}

const Registration kTableCommand("table", "Export the lookup method for a chassis controller", DefineTable);

}  // namespace
}  // namespace strutd::cli
