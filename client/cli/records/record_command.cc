#include "client/cli/records/record_command.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <cmath>
#include <deque>
#include <filesystem>
#include <memory>

#include "client/cli/common/connection_options.h"
#include "client/cli/records/record_files.h"
#include "client/cli/records/record_servers.h"
#include "core/input_error.h"
#include "core/text/clock_text.h"
#include "core/text/text.h"
#include "proto/record_conversion.h"

namespace strutd::cli {
namespace {

struct RecordArguments {
  v1::RecordType type = v1::RECORD_TYPE_EVENT;
  std::string format = "table";
  std::string vehicle_id;
  std::vector<std::string> kinds;
  std::string min_severity;
  std::string since;
  std::string until;
  std::optional<double> last;
  bool follow = false;
  std::vector<std::string> cursors;
  std::string cursor_file;
  ConnectionOptions connection;
  PipelineArguments pipeline;
  InputArguments input;
};

v1::RecordQuery ToQuery(const RecordArguments& arguments) {
  v1::RecordQuery query;
  v1::RecordFilter& filter = *query.mutable_filter();
  filter.set_type(arguments.type);
  filter.set_vehicle_id(arguments.vehicle_id);
  if (!IsUtf8(arguments.vehicle_id)) throw InputError("--vehicle is not UTF-8");
  for (const std::string& kind : arguments.kinds) {
    filter.add_event_kinds(
        static_cast<v1::EventKind>(std::ranges::find(kEventKindNames, kind) - kEventKindNames.begin()));
  }
  if (arguments.min_severity == "caution") filter.set_min_severity(v1::SEVERITY_CAUTION);
  if (arguments.min_severity == "warning") filter.set_min_severity(v1::SEVERITY_WARNING);
  if (!arguments.since.empty()) filter.set_start_time_ns(ParseRecordTime(arguments.since, "--since"));
  if (!arguments.until.empty()) filter.set_end_time_ns(ParseRecordTime(arguments.until, "--until"));
  if (filter.has_start_time_ns() && filter.has_end_time_ns() &&
      filter.end_time_ns() < filter.start_time_ns()) {
    throw InputError("--until is before --since");
  }
  if (arguments.last) query.set_latest(static_cast<std::uint32_t>(*arguments.last));
  return query;
}

void PrintFromFile(const RecordArguments& arguments, const v1::RecordQuery& query, RecordPrinter& printer) {
  if (arguments.connection.NamesServer() || arguments.follow || !arguments.cursors.empty() ||
      !arguments.cursor_file.empty()) {
    throw InputError(
        "--server, --follow, --cursor and --cursor-file are for a daemon, and do not go with a file");
  }
  const std::string& path = arguments.input.path;
  std::deque<v1::Record> latest;
  bool has_printed = false;
  const RecordVisitor visit = [&](const v1::Record& record) {
    if (!wire::Matches(query.filter(), record)) return;
    if (query.has_latest()) {
      latest.push_back(record);
      if (latest.size() > query.latest()) latest.pop_front();
      return;
    }
    printer.Add(record);
    has_printed = true;
    // Standard input may be live.
    if (path == "-") printer.Flush();
  };
  try {
    if (IsSqliteFile(path)) {
      if (!arguments.input.more_paths.empty()) throw InputError("give one store at a time");
      ReadStoreFile(path, visit);
    } else {
      const std::filesystem::path whole(path);
      const std::string file_name =
          !arguments.input.truck.empty()
              ? arguments.input.truck
              : (whole.has_filename() ? whole : whole.parent_path()).stem().string();
      FindRecords(arguments.input, arguments.pipeline,
                  arguments.vehicle_id.empty() ? file_name : arguments.vehicle_id, visit);
    }
  } catch (const InputError&) {
    // The records before a bad line are still good.
    if (has_printed) printer.Flush();
    throw;
  }
  for (const v1::Record& record : latest) printer.Add(record);
  printer.Flush();
}

int RunRecordCommand(const RecordArguments& arguments) {
  const v1::RecordQuery query = ToQuery(arguments);
  RecordPrinter printer(arguments.type, arguments.format);
  if (!arguments.input.path.empty()) {
    PrintFromFile(arguments, query, printer);
    return 0;
  }
  if (!arguments.pipeline.profile.empty())
    throw InputError("--profile is for a recording, and none is named");
  const std::vector<client::Connection> connections = arguments.connection.All(arguments.vehicle_id);
  if (!arguments.cursors.empty() && arguments.cursors.size() != connections.size()) {
    throw InputError("give one --cursor for each --server, in the same order");
  }
  Cursors cursors(arguments.cursor_file);
  // A file that cannot be written must show before anything is printed, or that would be printed again.
  cursors.Save();
  for (std::size_t i = 0; i < arguments.cursors.size(); ++i)
    cursors.Set(connections[i].server, arguments.cursors[i]);
  return (arguments.follow ? FollowRecords : ListRecords)(connections, query, cursors, printer);
}

}  // namespace

std::int64_t ParseRecordTime(const std::string& text, const char* option) {
  constexpr double kMaxSeconds = 9e9;
  static const std::map<std::string_view, double> kAgeUnitsS = {
      {"s", 1}, {"m", 60}, {"h", 3600}, {"d", 86400}};
  double number = 0;
  const auto [unit, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error == std::errc() && std::abs(number) < kMaxSeconds) {
    if (*unit == '\0') return std::llround(number * 1e9);
    if (const auto age = kAgeUnitsS.find(unit); age != kAgeUnitsS.end() && number >= 0) {
      const std::chrono::nanoseconds now = std::chrono::system_clock::now().time_since_epoch();
      return now.count() - std::llround(std::min(number * age->second, kMaxSeconds) * 1e9);
    }
  }
  const auto clock = ParseClock(text, DateOrder::kUnknown);
  if (clock && clock->date_ns && !clock->needs_date_order)
    return *clock->date_ns + clock->time_ns.value_or(0);
  throw InputError(
      fmt::format("{} {} is not a time: give a date like 2026-03-01T06:00+08:00, an age like 90m, 12h or 7d, "
                  "or seconds as in time_s",
                  option, QuotedExcerpt(text)));
}

void DefineRecordCommand(Command& command, RecordCommand which) {
  auto arguments = std::make_shared<RecordArguments>();
  arguments->type = which == RecordCommand::kEvents ? v1::RECORD_TYPE_EVENT : v1::RECORD_TYPE_CYCLE;
  command.Add("--format", arguments->format, "JSON is one object a line")
      .OneOf({"table", "csv", "json"})
      .Placeholder("NAME");
  command
      .Add("--vehicle", arguments->vehicle_id, "Only this vehicle; for a recording, its name in the output")
      .Placeholder("ID");
  if (which == RecordCommand::kEvents) {
    command.Add("--kind", arguments->kinds, "Only this kind. Repeatable")
        .OneOf(std::vector<std::string>(kEventKindNames.begin() + 1, kEventKindNames.end()))
        .Placeholder("NAME");
    command.Add("--min-severity", arguments->min_severity, "Only those at least this severe")
        .OneOf({"info", "caution", "warning"})
        .Placeholder("NAME");
  }
  command
      .Add("--since", arguments->since,
           "From a date (UTC unless it has an offset), an age such as 12h, or a time_s")
      .Placeholder("TIME");
  command.Add("--until", arguments->until, "Before this time").Placeholder("TIME");
  command.Add("--last", arguments->last, "Start with the newest so many, of each daemon that has no cursor")
      .Range(0, 10'000)
      .Placeholder("COUNT");
  command.AddFlag("-f,--follow", arguments->follow, "Go on printing new ones, and reconnect when need be");
  command.Add("--cursor", arguments->cursors, "Start after the record with this id; one for each --server")
      .Placeholder("ID");
  command
      .Add("--cursor-file", arguments->cursor_file,
           "Start where the last run with this file stopped, and update it")
      .Placeholder("FILE");
  arguments->connection.AddTo(command, ConnectionOptions::Servers::kSeveral);
  arguments->pipeline.AddTo(command, /*required=*/false);
  arguments->input.AddTo(command, /*required=*/false);
  command.OnRun([arguments] { return RunRecordCommand(*arguments); });
}

}  // namespace strutd::cli
