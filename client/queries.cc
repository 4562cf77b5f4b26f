#include "client/queries.h"

#include "client/internal/channel.h"
#include "client/internal/messages.h"
#include "strutd/v1/estimator_service.grpc.pb.h"

namespace strutd::client {
namespace {

ProfileText AskForProfile(const Connection& connection, const v1::GetProfileRequest& request) {
  v1::EstimatorService::Stub stub(OpenChannel(connection));
  v1::GetProfileResponse response;
  Check(connection, stub.GetProfile(MakeContext(connection).get(), request, &response));
  return {response.name(), response.toml()};
}

VehicleStatus ReadStatus(const v1::VehicleStatus& message) {
  std::vector<Estimate> latest;
  if (message.has_latest()) ReadRows(message.latest(), 0, latest);
  return {.vehicle = ReadDescription(message.vehicle()),
          .state = static_cast<VehicleState>(message.state()),
          .idle_s = message.idle_s(),
          .sample_rate_hz = message.sample_rate_hz(),
          .samples = message.samples(),
          .latest = latest.empty() ? std::nullopt : std::optional(latest.back())};
}

}  // namespace

std::vector<VehicleStatus> ListVehicles(const Connection& connection) {
  v1::EstimatorService::Stub stub(OpenChannel(connection));
  std::vector<VehicleStatus> vehicles;
  v1::ListVehiclesRequest request;
  do {
    v1::ListVehiclesResponse response;
    Check(connection, stub.ListVehicles(MakeContext(connection).get(), request, &response));
    for (const v1::VehicleStatus& status : response.vehicles()) vehicles.push_back(ReadStatus(status));
    request.set_page_token(response.next_page_token());
  } while (!request.page_token().empty());
  return vehicles;
}

ProfileText GetProfile(const Connection& connection, const std::string& name) {
  CheckUtf8(name, "the profile's name");
  v1::GetProfileRequest request;
  request.set_name(name);
  return AskForProfile(connection, request);
}

ProfileText GetVehicleProfile(const Connection& connection, const std::string& vehicle_id) {
  CheckUtf8(vehicle_id, "the vehicle's id");
  v1::GetProfileRequest request;
  request.set_vehicle_id(vehicle_id);
  return AskForProfile(RoutedBy(connection, vehicle_id), request);
}

}  // namespace strutd::client
