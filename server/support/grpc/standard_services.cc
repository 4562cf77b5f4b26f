#include "server/support/grpc/standard_services.h"

#include <google/protobuf/descriptor.h>
#include <google/protobuf/descriptor.pb.h>

#include <set>
#include <string>

#include "grpc/health/v1/health.pb.h"
#include "grpc/reflection/v1alpha/reflection.pb.h"
#include "server/support/log/log.h"

namespace strutd::server {
namespace {

using google::protobuf::DescriptorPool;
using google::protobuf::FileDescriptor;
using grpc::health::v1::HealthCheckRequest;
using grpc::health::v1::HealthCheckResponse;
using grpc::reflection::v1alpha::ServerReflectionRequest;
using grpc::reflection::v1alpha::ServerReflectionResponse;

/// From paths of the form "/service/method".
std::set<std::string> ServiceNames(const RpcRouter& router) {
  std::set<std::string> names;
  for (const auto& [path, route] : router.Routes()) names.insert(path.substr(1, path.rfind('/') - 1));
  return names;
}

bool Serves(const RpcRouter& router, const std::string& service) {
  return service.empty() || ServiceNames(router).contains(service);
}

void AddWithImports(const FileDescriptor& file, std::set<const FileDescriptor*>& added,
                    ServerReflectionResponse& response) {
  if (!added.insert(&file).second) return;
  google::protobuf::FileDescriptorProto proto;
  file.CopyTo(&proto);
  file.CopyJsonNameTo(&proto);
  response.mutable_file_descriptor_response()->add_file_descriptor_proto(proto.SerializeAsString());
  for (int i = 0; i < file.dependency_count(); ++i) AddWithImports(*file.dependency(i), added, response);
}

ServerReflectionResponse Reflect(const RpcRouter& router, const ServerReflectionRequest& request) {
  const DescriptorPool& pool = *DescriptorPool::generated_pool();
  ServerReflectionResponse response;
  response.set_valid_host(request.host());
  *response.mutable_original_request() = request;

  const FileDescriptor* file = nullptr;
  if (request.has_file_by_filename()) file = pool.FindFileByName(request.file_by_filename());
  if (request.has_file_containing_symbol()) {
    // A method is known to the pool only once its service is.
    const std::string& symbol = request.file_containing_symbol();
    pool.FindServiceByName(symbol.substr(0, symbol.rfind('.')));
    file = pool.FindFileContainingSymbol(symbol);
  }
  if (file) {
    std::set<const FileDescriptor*> added;
    AddWithImports(*file, added, response);
  } else if (request.has_list_services()) {
    for (const std::string& name : ServiceNames(router)) {
      if (pool.FindServiceByName(name))
        response.mutable_list_services_response()->add_service()->set_name(name);
    }
  } else if (pool.FindMessageTypeByName(request.all_extension_numbers_of_type())) {
    response.mutable_all_extension_numbers_response()->set_base_type_name(
        request.all_extension_numbers_of_type());
  } else {
    response.mutable_error_response()->set_error_code(static_cast<int>(RpcCode::kNotFound));
    response.mutable_error_response()->set_error_message("there is no such file, symbol or extension");
  }
  return response;
}

}  // namespace

HealthService::HealthService(RpcRouter& router) {
  constexpr RouteOptions kOptions{.may_block = false, .open_to_all = true};
  const auto status = [this] {
    return serving_ ? HealthCheckResponse::SERVING : HealthCheckResponse::NOT_SERVING;
  };

  router.AddUnary<HealthCheckRequest, HealthCheckResponse>(
      "/grpc.health.v1.Health/Check",
      [&router, status](const Identity&, const HealthCheckRequest& request) {
        if (!Serves(router, request.service())) {
          throw RpcError(RpcCode::kNotFound, "there is no service " + Quoted(request.service()));
        }
        HealthCheckResponse response;
        response.set_status(status());
        return response;
      },
      kOptions);

  router.AddStream<HealthCheckRequest, HealthCheckResponse>(
      "/grpc.health.v1.Health/Watch",
      [this, &router, status](const Identity&, const HealthCheckRequest& request, Waker wake) {
        const auto watcher = std::make_shared<Waker>(std::move(wake));
        const MutexLock lock(mutex_);
        watchers_.remove_if([](const std::weak_ptr<Waker>& other) { return other.expired(); });
        watchers_.push_back(watcher);
        return [watcher, status, known = Serves(router, request.service()),
                sent = HealthCheckResponse::UNKNOWN](const Identity&, HealthCheckResponse& response) mutable {
          response.set_status(known ? status() : HealthCheckResponse::SERVICE_UNKNOWN);
          return std::exchange(sent, response.status()) != response.status();
        };
      },
      kOptions);
}

void HealthService::SetNotServing() {
  serving_ = false;
  const MutexLock lock(mutex_);
  for (const std::weak_ptr<Waker>& watcher : watchers_) {
    if (const auto wake = watcher.lock()) (*wake)();
  }
}

void AddReflectionService(RpcRouter& router) {
  // The two versions have the same messages on the wire.
  for (const char* version : {"v1", "v1alpha"}) {
    router.AddUnary<ServerReflectionRequest, ServerReflectionResponse>(
        fmt::format("/grpc.reflection.{}.ServerReflection/ServerReflectionInfo", version),
        [&router](const Identity&, const ServerReflectionRequest& request) {
          return Reflect(router, request);
        },
        {.repeats = true});
  }
}

}  // namespace strutd::server
