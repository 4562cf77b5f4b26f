#pragma once

#include <functional>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

#include "server/support/access/identity.h"

namespace strutd::server {

class Call;
class CallHandler;

/// The values are gRPC's.
enum class RpcCode {
  kOk = 0,
  kInvalidArgument = 3,
  kDeadlineExceeded = 4,
  kNotFound = 5,
  kPermissionDenied = 7,
  kResourceExhausted = 8,
  kFailedPrecondition = 9,
  kOutOfRange = 11,
  kUnimplemented = 12,
  kInternal = 13,
  kUnavailable = 14,
  kUnauthenticated = 16,
};

/// Thrown by a handler to end its call. An InputError gives INVALID_ARGUMENT, any other exception INTERNAL.
class RpcError : public std::runtime_error {
 public:
  RpcError(RpcCode code, const std::string& message) : std::runtime_error(message), code_(code) {}
  [[nodiscard]] RpcCode Code() const { return code_; }

 private:
  RpcCode code_;
};

/// Says that a stream may have more to send. Cheap, safe from any thread, and harmless once the call has
/// ended.
using Waker = std::function<void()>;

/// Fills in a stream's next response, or returns false if there is none for now. It is called when the stream
/// opens, after each response has left, after a wake and after a reload, so a slow reader queues nothing.
/// Calls never overlap. `caller` follows reloads. It is destroyed, on a gRPC thread, when the call ends.
template <typename Response>
using ResponseSource = std::function<bool(const Identity& caller, Response& response)>;

struct RouteOptions {
  bool may_block = true;     ///< Runs on a helper thread, and not on one that serves samples.
  bool open_to_all = false;  ///< Needs no credentials.
  bool repeats = false;      ///< For AddUnary(): the call is a stream of requests, each with its response.
};

/// Where services put their methods, before gRPC starts. The server authenticates each call, applies the
/// limits, lists the service in reflection and health, and ends its streams at shutdown.
class RpcRouter {
 public:
  /// A method on serialised messages. One of the three functions is set.
  struct Route {
    RouteOptions options;
    std::function<std::string(const Identity&, std::string_view request)> answer;
    std::function<ResponseSource<std::string>(const Identity&, std::string_view request, Waker)> open;
    std::function<std::unique_ptr<CallHandler>(Call&)> handle;  ///< For a sender's stream of samples.
  };

  /// `path` is like "/strutd.v1.EstimatorService/ListVehicles". Several calls may run at once.
  template <typename Request, typename Response>
  void AddUnary(std::string path, std::function<Response(const Identity&, const Request&)> answer,
                RouteOptions options = {}) {
    Route route;
    route.options = options;
    route.answer = [answer = std::move(answer)](const Identity& caller, std::string_view request) {
      return answer(caller, Parse<Request>(request)).SerializeAsString();
    };
    Add(std::move(path), std::move(route));
  }

  /// One request, then responses until the caller leaves or the source throws. Counts as a subscriber.
  template <typename Request, typename Response>
  void AddStream(std::string path,
                 std::function<ResponseSource<Response>(const Identity&, const Request&, Waker)> open,
                 RouteOptions options = {}) {
    Route route;
    route.options = options;
    route.open = [open = std::move(open)](const Identity& opener, std::string_view request, Waker wake) {
      return [next = open(opener, Parse<Request>(request), std::move(wake))](const Identity& caller,
                                                                             std::string& bytes) {
        Response response;
        return next(caller, response) && response.SerializeToString(&bytes);
      };
    };
    Add(std::move(path), std::move(route));
  }

  void Add(std::string path, Route route) { routes_.insert_or_assign(std::move(path), std::move(route)); }

  [[nodiscard]] const std::map<std::string, Route>& Routes() const { return routes_; }

  template <typename Message>
  [[nodiscard]] static Message Parse(std::string_view bytes) {
    Message message;
    if (!message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
      throw RpcError(RpcCode::kInvalidArgument, "the request is not a valid " + message.GetTypeName());
    }
    return message;
  }

 private:
  std::map<std::string, Route> routes_;
};

}  // namespace strutd::server
