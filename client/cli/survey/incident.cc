#include <fmt/core.h>

#include <algorithm>
#include <memory>
#include <optional>
#include <thread>

#include "client/cli/common/output.h"
#include "client/cli/records/record_files.h"
#include "client/cli/survey/listing.h"
#include "client/cli/survey/sources.h"
#include "client/internal/channel.h"
#include "core/input_error.h"
#include "core/text/text.h"
#include "proto/record_conversion.h"
#include "proto/survey/incident_messages.h"
#include "strutd/v1/survey_service.grpc.pb.h"

namespace strutd::cli {
namespace {

struct IncidentArguments {
  std::string id;
  std::string store;
  std::string output = "-";
  std::string profile_output;
  std::string format = "table";
  std::string vehicle_id;
  ConnectionOptions connection;
};

Listing::Row IncidentRow(const v1::Incident& incident) {
  const v1::Event& event = incident.event();
  return {
      {"id", incident.id()},
      Listing::Time("time", incident.time_ns()),
      {"vehicle_id", incident.vehicle_id()},
      {"profile", incident.profile()},
      {"kind", wire::ShortName(event.kind())},
      Listing::Number("duration_s", incident.end_time_ns() / 1e9 - incident.start_time_ns() / 1e9, 1),
      Listing::Number("latitude_deg", event.has_position() ? event.position().latitude_deg() : kMissing, 6)
          .Detail(),
      Listing::Number("longitude_deg", event.has_position() ? event.position().longitude_deg() : kMissing, 6)
          .Detail(),
      {"description", event.description()}};
}

int PrintIncidents(const IncidentArguments& arguments) {
  std::vector<v1::Incident> incidents;
  const auto add = [&](const v1::ListIncidentsResponse& response) {
    for (const v1::Incident& incident : response.incidents()) {
      if (std::ranges::count(incidents, incident.id(), &v1::Incident::id) == 0) incidents.push_back(incident);
    }
  };
  int status = 0;
  if (arguments.store.empty()) {
    v1::ListIncidentsRequest request;
    request.set_vehicle_id(arguments.vehicle_id);
    status =
        AskEach(arguments.connection.All(arguments.vehicle_id), [&](const client::Connection& connection) {
          v1::SurveyService::Stub stub(client::OpenChannel(connection));
          v1::ListIncidentsResponse response;
          client::Check(connection,
                        stub.ListIncidents(client::MakeContext(connection).get(), request, &response));
          add(response);
        });
  } else {
    QueryStoreFile(arguments.store, [&](sql::Database& database) {
      const auto is_wanted = [&](std::string_view id) {
        return arguments.vehicle_id.empty() || id == arguments.vehicle_id;
      };
      if (HasSurveyTables(database)) add(wire::ListIncidents(database, is_wanted));
    });
  }
  std::ranges::sort(incidents, {}, &v1::Incident::stored_time_ns);
  Listing listing(arguments.format, IncidentRow({}));
  for (const v1::Incident& incident : incidents) {
    const v1::Position& at = incident.event().position();
    std::vector<Position> shape;
    if (incident.event().has_position()) shape.push_back({at.latitude_deg(), at.longitude_deg()});
    listing.Add(IncidentRow(incident), std::move(shape));
  }
  WriteStandardOutput(listing.ToString());
  return status;
}

std::optional<v1::GetIncidentResponse> IncidentInStore(const std::string& path, const std::string& id) {
  std::optional<v1::Record> event;
  ReadStoreFile(path, [&](const v1::Record& record) {
    if (record.id() == id) event = record;
  });
  std::optional<v1::GetIncidentResponse> found;
  QueryStoreFile(path, [&](sql::Database& database) {
    if (HasSurveyTables(database)) found = wire::FindIncident(database, id, event);
  });
  return found;
}

/// Waits for the seconds after the event, if they are still being recorded.
std::optional<v1::GetIncidentResponse> IncidentInDaemon(const client::Connection& connection,
                                                        const std::string& id) {
  v1::SurveyService::Stub stub(client::OpenChannel(connection));
  v1::GetIncidentRequest request;
  request.set_id(id);
  for (bool has_waited = false;; has_waited = true) {
    v1::GetIncidentResponse response;
    const grpc::Status status = stub.GetIncident(client::MakeContext(connection).get(), request, &response);
    if (status.error_code() == grpc::StatusCode::NOT_FOUND) return std::nullopt;
    client::Check(connection, status);
    if (!response.incident().recording()) return response;
    if (!has_waited) PrintNotes({"waiting for the seconds after the event"});
    std::this_thread::sleep_for(std::chrono::milliseconds(500));
  }
}

int RunIncident(IncidentArguments arguments) {
  if (arguments.store.empty() && IsSqliteFile(arguments.id))
    arguments.store = std::exchange(arguments.id, "");
  if (!arguments.store.empty() && arguments.connection.NamesServer())
    throw InputError("--server does not go with a file");
  if (!IsUtf8(arguments.id) || !IsUtf8(arguments.vehicle_id)) throw InputError("the id is not UTF-8");
  if (arguments.id.empty()) return PrintIncidents(arguments);

  std::optional<v1::GetIncidentResponse> found;
  if (arguments.store.empty()) {
    std::ignore =
        AskEach(arguments.connection.All(arguments.vehicle_id), [&](const client::Connection& connection) {
          if (!found) found = IncidentInDaemon(connection, arguments.id);
        });
  } else {
    found = IncidentInStore(arguments.store, arguments.id);
  }
  if (!found) {
    throw InputError(fmt::format("no incident is kept for {}; `strutctl incident` lists those that are",
                                 QuotedExcerpt(arguments.id)));
  }
  WriteOutputFile(arguments.output, found->csv());
  if (!arguments.profile_output.empty()) WriteOutputFile(arguments.profile_output, found->profile_toml());
  return 0;
}

void DefineIncident(Command& command) {
  const auto arguments = std::make_shared<IncidentArguments>();
  command.Add("ID", arguments->id, "Of the incident or of its event. Without one, incidents are listed")
      .Placeholder("ID");
  command.Add("STORE", arguments->store, "A store, in place of daemons").Placeholder("FILE");
  command.Add("-o,--output", arguments->output, "For the recording; - is standard output")
      .Placeholder("FILE");
  command.Add("--profile-output", arguments->profile_output, "Also write the profile that the truck had")
      .Placeholder("FILE");
  command.Add("--format", arguments->format, "Of the list; JSON is one object a line")
      .OneOf({"table", "csv", "json", "geojson"})
      .Placeholder("NAME");
  command.Add("--vehicle", arguments->vehicle_id, "List only this vehicle's").Placeholder("ID");
  arguments->connection.AddTo(command, ConnectionOptions::Servers::kSeveral);
  command.Examples(
      "  strutctl incident\n"
      "  strutctl incident 5d1c09e2b7a4f638 -o incident.csv --profile-output truck.toml\n"
      "  strutctl report --profile truck.toml incident.csv -o incident.html");
  command.OnRun([arguments] { return RunIncident(*arguments); });
}

const Registration kIncidentCommand("incident", "List incidents, or write one as a recording",
                                    DefineIncident);

}  // namespace
}  // namespace strutd::cli
