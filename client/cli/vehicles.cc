#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "client/cli/common/command.h"
#include "client/cli/common/connection_options.h"
#include "client/cli/common/output.h"
#include "client/cli/live/vehicle_text.h"
#include "client/queries.h"
#include "core/formats/estimate_csv.h"

namespace strutd::cli {
namespace {

struct VehiclesArguments {
  std::string format = "table";
  ConnectionOptions connection;
};

struct VehicleAtServer {
  std::string server;
  client::VehicleStatus status;

  [[nodiscard]] bool IsOffline() const { return status.state == client::VehicleState::kOffline; }
};

/// Nodes that share a configuration each list a vehicle as offline, which is news only if none has it.
void MergeNodes(std::vector<VehicleAtServer>& vehicles) {
  std::ranges::stable_sort(vehicles, [](const VehicleAtServer& a, const VehicleAtServer& b) {
    const int order = a.status.vehicle.id.compare(b.status.vehicle.id);
    return order != 0 ? order < 0 : !a.IsOffline() && b.IsOffline();
  });
  const auto repeats = std::unique(
      vehicles.begin(), vehicles.end(), [](const VehicleAtServer& kept, const VehicleAtServer& next) {
        return next.IsOffline() && kept.status.vehicle.id == next.status.vehicle.id;
      });
  vehicles.erase(repeats, vehicles.end());
}

std::string VehiclesTable(const std::vector<VehicleAtServer>& vehicles, bool show_server) {
  constexpr auto kRight = TextTable::Align::kRight;
  std::vector<TextTable::Column> columns = {{"VEHICLE"}, {"STATE"},      {"PROFILE"},
                                            {"METHOD"},  {"Hz", kRight}, {"IDLE s", kRight}};
  if (show_server) columns.insert(columns.begin() + 1, {"SERVER"});
  std::ranges::copy(EstimateColumns(), std::back_inserter(columns));
  TextTable table(columns);
  for (const VehicleAtServer& entry : vehicles) {
    const client::VehicleStatus& status = entry.status;
    std::vector<std::string> cells = {status.vehicle.id, std::string(StateName(status.state)),
                                      status.vehicle.profile, std::string(MethodName(status.vehicle.method))};
    if (show_server) cells.insert(cells.begin() + 1, entry.IsOffline() ? "" : entry.server);
    if (!entry.IsOffline()) {
      cells.insert(cells.end(),
                   {fmt::format("{:.0f}", status.sample_rate_hz), fmt::format("{:.1f}", status.idle_s)});
      if (status.latest) AppendEstimateCells(status.vehicle, *status.latest, cells);
    }
    table.AddRow(std::move(cells));
  }
  return table.ToString();
}

std::string VehiclesCsv(const std::vector<VehicleAtServer>& vehicles) {
  std::string csv =
      "vehicle,server,state,profile,method,sample_rate_hz,samples,idle_s,ltr,rollover_level,payload_kg,"
      "flags\n";
  for (const VehicleAtServer& entry : vehicles) {
    const client::VehicleStatus& status = entry.status;
    csv += fmt::format(
        "{},{},{},{},{},{:g},{},{},", CsvTextCell(status.vehicle.id), CsvTextCell(entry.server),
        StateName(status.state), CsvTextCell(status.vehicle.profile), MethodName(status.vehicle.method),
        status.sample_rate_hz, status.samples, entry.IsOffline() ? "" : fmt::format("{:.3f}", status.idle_s));
    if (status.latest && status.vehicle.axle_count != 0) {
      csv += fmt::format("{:.5f},{},{:.0f},", status.latest->ltr,
                         static_cast<int>(status.latest->rollover_level), status.latest->payload_kg);
    } else {
      csv += ",,,";
    }
    std::string flags;
    if (status.latest) AppendFlagsText(*status.latest, status.vehicle.wheel_names, flags);
    csv += CsvTextCell(flags) + '\n';
  }
  return csv;
}

int RunVehicles(const VehiclesArguments& arguments) {
  const std::vector<client::Connection> connections = arguments.connection.All();
  std::vector<VehicleAtServer> vehicles;
  const int exit_status = AskEach(connections, [&vehicles](const client::Connection& connection) {
    for (client::VehicleStatus& status : client::ListVehicles(connection)) {
      vehicles.push_back({connection.server, std::move(status)});
    }
  });
  MergeNodes(vehicles);

  std::string text;
  if (arguments.format == "json") {
    for (const VehicleAtServer& entry : vehicles) text += StatusJsonLine(entry.server, entry.status);
  } else if (arguments.format == "csv") {
    text = VehiclesCsv(vehicles);
  } else if (vehicles.empty()) {
    fmt::print(stderr,
               "strutctl: no vehicle is configured or live; `strutctl simulate --server {}` drives one\n",
               connections.front().server);
  } else {
    text = VehiclesTable(vehicles, connections.size() > 1);
  }
  WriteStandardOutput(text);
  return exit_status;
}

void DefineVehicles(Command& command) {
  auto arguments = std::make_shared<VehiclesArguments>();
  command.Add("--format", arguments->format, "JSON is an object a line")
      .OneOf({"table", "csv", "json"})
      .Placeholder("FORMAT");
  arguments->connection.AddTo(command, ConnectionOptions::Servers::kSeveral);
  command.Examples(
      "  strutctl vehicles\n"
      "  strutctl vehicles --server node1:50051 --server node2:50051 --format json");
  command.OnRun([arguments] { return RunVehicles(*arguments); });
}

const Registration kVehiclesCommand("vehicles",
                                    "List the daemon's vehicles with their state and latest loads",
                                    DefineVehicles);

}  // namespace
}  // namespace strutd::cli
