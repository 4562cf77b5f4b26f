#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>
#include <grpcpp/support/status.h>

#include <memory>

#include "client/connection.h"

namespace strutd::client {

inline constexpr double kUnaryTimeoutS = 30;

/// A channel with a TCP connection of its own. Throws InputError if the settings or their files are unusable.
[[nodiscard]] std::shared_ptr<grpc::Channel> OpenChannel(const Connection& connection);

/// The context of one call, with the token and routing key. A stream passes 0, for no deadline.
[[nodiscard]] std::unique_ptr<grpc::ClientContext> MakeContext(const Connection& connection,
                                                               double timeout_s = kUnaryTimeoutS);

/// `connection`, with `vehicle_id` as its routing key if it has none.
[[nodiscard]] Connection RoutedBy(Connection connection, const std::string& vehicle_id);

/// `status` is not OK.
[[nodiscard]] RpcError ToError(const Connection& connection, const grpc::Status& status);

/// Throws RpcError unless `status` is OK.
void Check(const Connection& connection, const grpc::Status& status);

}  // namespace strutd::client
