#include <algorithm>
#include <chrono>
#include <limits>
#include <memory>
#include <optional>
#include <set>

#include "client/cli/common/output.h"
#include "client/cli/records/record_command.h"
#include "client/cli/records/record_files.h"
#include "client/cli/survey/sources.h"
#include "client/internal/channel.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "core/survey/report_text.h"
#include "proto/record_conversion.h"
#include "proto/survey/report_messages.h"
#include "strutd/v1/survey_service.grpc.pb.h"

namespace strutd::cli {
namespace {

struct ShiftReportArguments {
  std::string format = "html";
  std::string table = "trucks";
  std::string output = "-";
  std::optional<double> shifts_ago;
  std::string since;
  std::string until;
  SurveySources sources;
};

survey::PeriodChoice ChosenPeriod(const ShiftReportArguments& arguments) {
  survey::PeriodChoice choice;
  if (!arguments.since.empty()) choice.start_ns = ParseRecordTime(arguments.since, "--since");
  if (!arguments.until.empty()) choice.end_ns = ParseRecordTime(arguments.until, "--until");
  if (arguments.shifts_ago && (choice.start_ns || choice.end_ns)) {
    throw InputError("--shifts-ago does not go with --since or --until");
  }
  choice.shifts_ago = arguments.shifts_ago.value_or(0);
  return choice;
}

survey::ShiftReport ReportOfFiles(const ShiftReportArguments& arguments) {
  const SurveySources& sources = arguments.sources;
  // The records are visited twice. A store is read again, but a recording may be a pipe.
  std::vector<std::string> stores;
  std::vector<v1::Record> found;
  for (const std::string& path : sources.paths) {
    if (IsSqliteFile(path)) {
      stores.push_back(path);
    } else {
      FindRecords(sources.InputOf(path), sources.pipeline, sources.VehicleOfRecording(path),
                  [&](const v1::Record& record) { found.push_back(record); });
    }
  }
  const auto for_each_record = [&](const RecordVisitor& visit) {
    for (const std::string& path : stores) {
      ReadStoreFile(path, [&](const v1::Record& record) {
        if (sources.Wants(record.vehicle_id())) visit(record);
      });
    }
    std::ranges::for_each(found, visit);
  };

  survey::PeriodChoice choice = ChosenPeriod(arguments);
  if (!arguments.shifts_ago && !(choice.start_ns && choice.end_ns)) {
    std::int64_t first_ns = std::numeric_limits<std::int64_t>::max();
    std::int64_t last_ns = 0;
    for_each_record([&](const v1::Record& record) {
      first_ns = std::min(first_ns, wire::ReportTimeNs(record));
      last_ns = std::max(last_ns, wire::ReportTimeNs(record));
    });
    const auto quarter = [](std::int64_t time_ns) {
      return time_ns / survey::kQuarterHourNs * survey::kQuarterHourNs;
    };
    const std::int64_t start_ns =
        choice.start_ns.value_or(quarter(std::clamp<std::int64_t>(first_ns, 0, last_ns)));
    choice = {start_ns,
              choice.end_ns.value_or(quarter(std::max(last_ns, start_ns)) + survey::kQuarterHourNs)};
    if (!wire::IsDate(last_ns)) PrintNotes({"nothing here has a date, so times count from 1 January 1970"});
  }
  const survey::ReportSettings settings = survey::ReadReportSettings(sources.ConfigTable("report"));
  const std::chrono::nanoseconds now = std::chrono::system_clock::now().time_since_epoch();
  survey::ReportTally tally(survey::Calendar(settings.plan).Resolve(choice, now.count()), settings);

  std::map<std::string, std::shared_ptr<const Profile>> profiles;
  for (const std::string& name : BuiltInProfileNames()) profiles[name] = LoadProfile(name);
  if (!sources.pipeline.profile.empty()) {
    const auto named = LoadProfile(sources.pipeline.profile);
    profiles[named->name] = named;
  }
  for_each_record(
      [&](const v1::Record& record) { wire::AddRecord(record, profiles[record.profile()].get(), tally); });
  return std::move(tally).Finish();
}

/// The first to answer settles the period. Returns the exit status.
int AskForReports(const ShiftReportArguments& arguments, survey::ShiftReport& report) {
  const survey::PeriodChoice choice = ChosenPeriod(arguments);
  v1::GetShiftReportRequest request;
  if (choice.start_ns) request.set_start_time_ns(*choice.start_ns);
  if (choice.end_ns) request.set_end_time_ns(*choice.end_ns);
  request.set_shifts_ago(choice.shifts_ago);
  request.set_vehicle_id(arguments.sources.vehicle_id);
  std::set<std::string> stores;
  return AskEach(
      arguments.sources.connection.All(request.vehicle_id()), [&](const client::Connection& connection) {
        v1::SurveyService::Stub stub(client::OpenChannel(connection));
        v1::GetShiftReportResponse response;
        client::Check(connection,
                      stub.GetShiftReport(client::MakeContext(connection).get(), request, &response));
        if (!stores.insert(response.store_name()).second) return;
        if (stores.size() > 1) return report.Merge(wire::Read(response.report()));
        report = wire::Read(response.report());
        request.set_start_time_ns(report.period.start_ns);
        request.set_end_time_ns(report.period.end_ns);
      });
}

int RunShiftReport(const ShiftReportArguments& arguments) {
  survey::ShiftReport report;
  int status = 0;
  if (arguments.sources.AreFiles()) {
    report = ReportOfFiles(arguments);
  } else {
    status = AskForReports(arguments, report);
  }
  WriteOutputFile(arguments.output, arguments.format == "csv" ? survey::ReportCsv(report, arguments.table)
                                                              : survey::ReportDocument(report));
  return status;
}

void DefineShiftReport(Command& command) {
  const auto arguments = std::make_shared<ShiftReportArguments>();
  command.Add("--format", arguments->format, "One HTML file that needs no other, or one table")
      .OneOf({"html", "csv"})
      .Placeholder("NAME");
  command.Add("--table", arguments->table, "Which one, for CSV")
      .OneOf({survey::kReportTables.begin(), survey::kReportTables.end()})
      .Placeholder("NAME");
  command.Add("-o,--output", arguments->output, "- is standard output").Placeholder("FILE");
  command
      .Add("--shifts-ago", arguments->shifts_ago,
           "1 is the last shift that ended. Without a period, daemons give the present shift, and files all "
           "they hold")
      .Range(0, 10'000)
      .Placeholder("COUNT");
  command.Add("--since", arguments->since, "From a date (UTC unless it has an offset), or an age such as 7d")
      .Placeholder("TIME");
  command.Add("--until", arguments->until, "Before this time").Placeholder("TIME");
  arguments->sources.AddTo(command);
  command.Examples(
      "  strutctl shift-report --shifts-ago 1 -o last-shift.html\n"
      "  strutctl shift-report --since 30d --format csv --table tyres\n"
      "  strutctl shift-report --config strutd.toml state/records.sqlite -o all.html");
  command.OnRun([arguments] { return RunShiftReport(*arguments); });
}

const Registration kShiftReportCommand(
    "shift-report", "Write a period's tonnes, payloads, tyres, warnings and faults as HTML or CSV",
    DefineShiftReport);

}  // namespace
}  // namespace strutd::cli
