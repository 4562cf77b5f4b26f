#include "server/support/grpc/grpc_server.h"

#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <future>
#include <vector>

#include "server/support/grpc/acceptor.h"
#include "server/support/grpc/reloading_credentials.h"
#include "server/support/grpc/server_call.h"
#include "server/support/grpc/worker.h"
#include "server/support/log/log.h"

namespace strutd::server {
namespace {

constexpr int kHelperThreads = 3;
constexpr std::chrono::seconds kGracePeriod(1);

/// Junk on the port makes the libraries log, so their lines are limited like ours.
void AdoptLibraryLogs() {
  static LogLimiter limiter;
  gpr_set_log_function([](gpr_log_func_args* line) {
    if (line->severity != GPR_LOG_SEVERITY_ERROR) return LogInfo("gRPC: {}", line->message);
    if (!std::string_view(line->message).starts_with("assertion failed")) {
      return limiter.Log(LogLevel::kWarning, "gRPC: {}", line->message);
    }
    // An abort follows.
    LogError("gRPC: {}:{}: {}", line->file, line->line, line->message);
    FlushLog();
  });
  google::protobuf::SetLogHandler(
      [](google::protobuf::LogLevel, const char*, int, const std::string& message) {
        limiter.Log(LogLevel::kWarning, "protobuf: {}", message);
      });
}

void ConfigureTransport(const GrpcSettings& settings, grpc::ServerBuilder& builder) {
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS,
                             static_cast<int>(1e3 * settings.keepalive_interval_s));
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS,
                             static_cast<int>(1e3 * settings.keepalive_timeout_s));
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 500);
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, 20'000);
  builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_IDLE_MS, 300'000);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
  // gRPC measures a message only once it has all of it. The calls do the same, and also count the refusal.
  builder.SetMaxReceiveMessageSize(-1);
  // gRPC would inflate a message without a limit, so the calls do it.
  builder.AddChannelArgument(GRPC_ARG_ENABLE_PER_MESSAGE_DECOMPRESSION, 0);
}

}  // namespace

class GrpcServer::Parts {
 public:
  Parts(const std::shared_ptr<const Config>& config, const GrpcDependencies& dependencies) : config_(config) {
    acceptor_ = std::make_unique<Acceptor>(config->grpc.listen, dependencies.quotas.connections,
                                           dependencies.counters);
    AdoptLibraryLogs();
    grpc::ServerBuilder builder;
    ConfigureTransport(config->grpc, builder);
    builder.SetResourceQuota(memory_.Resize(config->limits.transport_bytes));
    if (config->tls) tls_ = std::make_shared<ReloadingCredentials>(*config->tls);
    intake_ = builder.experimental().AddExternalConnectionAcceptor(
        grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD,
        tls_ ? tls_ : grpc::InsecureServerCredentials());
    builder.RegisterAsyncGenericService(&service_);
    std::vector<std::unique_ptr<grpc::ServerCompletionQueue>> queues(config->grpc.threads);
    for (auto& queue : queues) queue = builder.AddCompletionQueue();

    server_ = builder.BuildAndStart();
    if (!server_) throw std::runtime_error("gRPC cannot start; the lines above say why");
    for (auto& queue : queues) {
      workers_.push_back(
          std::make_unique<Worker>(std::move(queue), service_, dependencies, helpers_, config));
    }
    acceptor_->Refresh(*config);
    acceptor_->Start([this](int listener, int connection) {
      grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters parameters;
      parameters.listener_fd = listener;
      parameters.fd = connection;
      intake_->HandleNewConnection(&parameters);
    });
    LogListening("grpc", acceptor_->Bound());
  }

  ~Parts() {
    acceptor_.reset();
    OnEveryWorker([](Worker& worker) { worker.WithEachCall(&ServerCall::ShutDown); });
    server_->Shutdown(std::chrono::system_clock::now() + kGracePeriod);
    for (const auto& worker : workers_) worker->Join();
    intake_.reset();
    server_.reset();
  }

  void Reload(const std::shared_ptr<const Config>& config) {
    config_ = config;
    memory_.Resize(config->limits.transport_bytes);
    OnEveryWorker([&config](Worker& worker) {
      worker.config = config;
      worker.WithEachCall(&ServerCall::Reload);
    });
    Tick();
  }

  void Tick() {
    acceptor_->Refresh(*config_);
    if (tls_ && config_->tls) tls_->Refresh(*config_->tls);
    OnEveryWorker([](Worker& worker) { worker.WithEachCall(&ServerCall::CheckDeadline); });
  }

  void StopSenders() {
    OnEveryWorker([](Worker& worker) {
      worker.shutting_down = true;
      worker.WithEachCall(&ServerCall::ShutDownIfSender);
    });
  }

 private:
  /// Returns once each has done it.
  void OnEveryWorker(const std::function<void(Worker&)>& act) {
    for (const auto& worker : workers_) {
      const auto done = std::make_shared<std::promise<void>>();
      std::future<void> finished = done->get_future();
      worker->GetMailbox()->Post([&act, done](Worker& self) {
        act(self);
        done->set_value();
      });
      finished.wait();
    }
  }

  std::shared_ptr<const Config> config_;
  grpc::ResourceQuota memory_{"strutd"};
  std::shared_ptr<ReloadingCredentials> tls_;
  grpc::AsyncGenericService service_;
  HelperPool helpers_{kHelperThreads};
  std::vector<std::unique_ptr<Worker>> workers_;
  std::unique_ptr<grpc::Server> server_;
  std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> intake_;
  std::unique_ptr<Acceptor> acceptor_;
};

GrpcServer::GrpcServer(const std::shared_ptr<const Config>& config, const GrpcDependencies& dependencies)
    : parts_(std::make_unique<Parts>(config, dependencies)) {}

GrpcServer::~GrpcServer() = default;

void GrpcServer::Reload(const std::shared_ptr<const Config>& config) { parts_->Reload(config); }

void GrpcServer::Tick() { parts_->Tick(); }

void GrpcServer::StopSenders() { parts_->StopSenders(); }

}  // namespace strutd::server
