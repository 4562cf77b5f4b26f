#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "client/cli/common/command.h"
#include "client/cli/common/input.h"
#include "client/cli/common/output.h"
#include "client/cli/common/pipeline_arguments.h"
#include "client/cli/report/analysis.h"
#include "client/cli/report/page.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"

namespace strutd::cli::report {
namespace {

struct ReportArguments {
  PipelineArguments pipeline;
  InputArguments input;
  std::string output = "report.html";
  std::string truth;
  std::optional<double> truth_offset_s;
};

void CheckPaths(const ReportArguments& arguments) {
  std::vector<std::string> paths = arguments.input.Paths();
  paths.insert(paths.end(), {arguments.truth, arguments.pipeline.profile, arguments.pipeline.config});
  for (const std::string& path : paths) {
    std::error_code absent;
    if (std::filesystem::equivalent(path, arguments.output, absent)) {
      throw InputError("the report would replace " + path + "; give -o another name");
    }
  }
  if (arguments.input.path == "-" && arguments.truth == "-") {
    throw InputError("only one of INPUT and --truth can be standard input");
  }
  if (arguments.truth_offset_s && arguments.truth.empty()) throw InputError("--truth-offset-s needs --truth");
}

/// A report is passed on, so it does not show the folders of whoever made it.
std::string FileName(const std::string& path) {
  const std::filesystem::path whole(InputName(path));
  return whole.has_filename() || whole.empty() ? whole.filename() : whole.parent_path().filename() / "";
}

std::vector<std::string> WithoutFolders(std::vector<std::string> notes, const ReportArguments& arguments) {
  std::vector<std::string> paths = arguments.input.Paths();
  paths.push_back(arguments.truth);
  for (std::string& note : notes) {
    for (const std::string& path : paths) {
      if (note.starts_with(path)) note.replace(0, path.size(), FileName(path));
    }
  }
  return notes;
}

int RunReport(const ReportArguments& arguments) {
  CheckPaths(arguments);
  const auto profile = LoadProfile(arguments.pipeline.profile);
  Input input(arguments.input, *profile);
  std::optional<Truth> truth;
  if (!arguments.truth.empty())
    truth.emplace(arguments.truth, QuantitiesOf(*profile), arguments.truth_offset_s);
  const Analysis analysis =
      Analyse(input, profile, arguments.pipeline.ToOptions(input.SampleRateHz()), truth ? &*truth : nullptr);

  std::vector<std::string> notes = input.Notes();
  for (std::string& note : TimelineNotes(analysis.timeline)) notes.push_back(std::move(note));
  if (truth) notes.insert(notes.end(), truth->Notes().begin(), truth->Notes().end());
  PrintNotes(notes);
  WriteOutputFile(arguments.output, RenderPage(analysis, FileName(arguments.input.path),
                                               FileName(arguments.truth), WithoutFolders(notes, arguments)));
  if (arguments.output != "-" && !arguments.input.quiet) {
    std::fputs(("strutctl: wrote " + arguments.output + "\n").c_str(), stderr);
  }
  return 0;
}

void DefineReport(Command& command) {
  auto arguments = std::make_shared<ReportArguments>();
  arguments->pipeline.AddTo(command);
  command.Add("-o,--output", arguments->output, "The page to write; - is standard output")
      .Placeholder("FILE");
  command
      .Add("--truth", arguments->truth,
           "CSV of true values, with columns named as estimate names them. Every method is compared with it")
      .Placeholder("FILE");
  command.Add("--truth-offset-s", arguments->truth_offset_s, "Seconds to add to the truth's times")
      .Range(-1e10, 1e10)
      .Placeholder("S");
  arguments->input.AddTo(command);
  command.Examples(
      "  strutctl report --profile haul4 drive.csv -o report.html\n"
      "  strutctl report --profile bench shaker.csv --truth load-cell.csv");
  command.OnRun([arguments] { return RunReport(*arguments); });
}

const Registration kReportCommand("report", "Write one self-contained HTML page about a recording",
                                  DefineReport);

}  // namespace
}  // namespace strutd::cli::report
