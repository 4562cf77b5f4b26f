#include "client/subscription.h"

#include <unordered_map>

#include "client/internal/channel.h"
#include "client/internal/messages.h"
#include "client/internal/redialer.h"
#include "core/input_error.h"
#include "strutd/v1/estimator_service.grpc.pb.h"

namespace strutd::client {

struct Subscription::State {
  State(const Connection& where, const SubscriptionOptions& options)
      : connection(RoutedBy(where, options.vehicle_id)), redialer(options.reconnect) {
    CheckUtf8(options.vehicle_id, "the vehicle's id");
    std::ignore = OpenChannel(connection);  // Checks the settings, without connecting.
    request.set_vehicle_id(options.vehicle_id);
    WriteOutput(options.output, *request.mutable_output());
  }

  grpc::Status Follow(const std::shared_ptr<grpc::Channel>& channel, grpc::ClientContext& context,
                      Listener& listener) {
    v1::EstimatorService::Stub stub(channel);
    const auto reader = stub.Subscribe(&context, request);
    vehicles.clear();
    for (v1::SubscribeResponse response; reader->Read(&response);) {
      redialer.NoteResponse(listener, !response.batches().empty());
      Deliver(response, listener);
    }
    return reader->Finish();
  }

  void Deliver(const v1::SubscribeResponse& response, Listener& listener) {
    if (response.dropped_rows() != 0) listener.OnRowsDropped(response.dropped_rows());
    for (const v1::VehicleDescription& message : response.vehicles()) {
      listener.OnVehicle(vehicles[message.vehicle_id()] = ReadDescription(message));
    }
    for (const v1::EstimateBatch& batch : response.batches()) {
      const auto vehicle = vehicles.find(batch.vehicle_id());
      if (vehicle == vehicles.end())
        throw InputError("the daemon sent estimates of a vehicle that it has not described");
      ReadRows(batch, 0, estimates);
      if (estimates.empty() && !batch.end_of_recording()) continue;
      DeliverRows(vehicle->second, batch, estimates, listener);
    }
  }

  const Connection connection;
  v1::SubscribeRequest request;
  Redialer redialer;
  std::unordered_map<std::string, VehicleDescription> vehicles;
  std::vector<Estimate> estimates;
};

Subscription::Subscription(const Connection& connection, const SubscriptionOptions& options)
    : state_(std::make_unique<State>(connection, options)) {}

Subscription::~Subscription() = default;

void Subscription::Run(Listener& listener) {
  state_->redialer.Run(state_->connection, listener, [&](const auto& channel, grpc::ClientContext& context) {
    return state_->Follow(channel, context, listener);
  });
}

void Subscription::Cancel() { state_->redialer.Cancel(); }

}  // namespace strutd::client
