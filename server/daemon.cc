#include "server/daemon.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/registry.h>
#include <sys/resource.h>

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <optional>
#include <thread>

#include "core/version.h"
#include "server/fleet/fleet.h"
#include "server/fleet/fleet_state.h"
#include "server/inputs/stream/estimate_handler.h"
#include "server/modules.h"
#include "server/outputs/metrics/collectors.h"
#include "server/outputs/metrics/metrics_server.h"
#include "server/outputs/queries/vehicle_queries.h"
#include "server/support/grpc/grpc_server.h"
#include "server/support/grpc/standard_services.h"
#include "server/support/process/service_manager.h"

namespace strutd::server {
namespace {

using Modules = std::vector<std::unique_ptr<Module>>;

constexpr std::chrono::milliseconds kExitDeadline(4700);

std::shared_ptr<const Config> LoadConfig(const std::filesystem::path& file, const Modules& modules,
                                         const Config* previous) {
  std::vector<std::string_view> module_keys;
  for (const auto& module : modules) std::ranges::copy(module->Keys(), std::back_inserter(module_keys));
  const TomlTable root =
      file.empty() ? TomlTable::Parse("", "defaults") : TomlTable::Parse(TomlTable::ReadText(file), file);
  auto config = std::make_shared<const Config>(ReadConfig(root, module_keys, previous));
  for (const auto& module : modules) module->Check(*config);
  return config;
}

/// Each connection takes a descriptor, and the usual soft limit is 1024.
void RaiseDescriptorLimit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

/// Whatever hangs, such as a disk, the service manager need not kill the daemon.
void ExitAtDeadline() {
  std::thread([] {
    std::this_thread::sleep_for(kExitDeadline);
    LogError("still not stopped after {} ms; exiting now", kExitDeadline.count());
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
    std::_Exit(EXIT_FAILURE);
  }).detach();
}

/// The daemon's parts, in the order in which they depend on each other.
class Daemon {
 public:
  explicit Daemon(std::filesystem::path config_file) : config_file_(std::move(config_file)) {}

  /// Stops whatever has started.
  ~Daemon() {
    health_.SetNotServing();
    if (grpc_) {
      std::this_thread::sleep_for(std::chrono::duration<double>(config_->grpc.shutdown_delay_s));
      grpc_->StopSenders();
    }
    fleet_.Close();
    grpc_.reset();
    metrics_.reset();
    while (started_modules_ > 0) modules_[--started_modules_]->Stop();
    while (!modules_.empty()) modules_.pop_back();
  }

  void Start() {
    ConfigureLog(config_->log);
    LogInfo("strutd {} starting, with {} configured vehicles", Version(), config_->vehicles.size());
    reload_succeeded_.Set(1);
    AddEstimateRpc(router_, fleet_);
    AddVehicleQueries(router_, fleet_);
    AddReflectionService(router_);
    for (const auto& module : modules_) {
      module->Start(*config_, {fleet_, access_, router_, registry_});
      ++started_modules_;
    }
    metrics_.emplace(config_->metrics.listen, [this] { return Collect(); });
    grpc_.emplace(config_, GrpcDependencies{router_, access_, quotas_, fleet_.State().counters});
    if (!config_->grpc.listen.IsLoopback() && config_->identities.empty()) {
      LogWarning("anyone who can reach {} may send and read every vehicle", config_->grpc.listen.ToString());
    }
  }

  void Reload() {
    reload_succeeded_.Set(0);
    try {
      config_ = LoadConfig(config_file_, modules_, config_.get());
    } catch (const std::exception& error) {
      reload_failures_.Increment();
      return LogError("reload failed: {}; the old configuration stays in force", error.what());
    }
    ConfigureLog(config_->log);
    fleet_.Reload(config_);
    access_.Replace(config_->identities);
    grpc_->Reload(config_);
    bool complete = true;
    for (const auto& module : modules_) {
      try {
        module->Reload(*config_);
      } catch (const std::exception& error) {
        complete = false;
        LogError("reload failed: {}; the rest of the new configuration is in force", error.what());
      }
    }
    if (!complete) return reload_failures_.Increment();
    reload_succeeded_.Set(1);
    LogInfo("configuration reloaded");
  }

  void Tick() {
    fleet_.Sweep();
    grpc_->Tick();
  }

 private:
  MetricFamilies Collect() {
    MetricFamilies families = registry_.Collect();
    CollectProcess(families);
    CollectTraffic(fleet_.State().counters, quotas_, families);
    CollectVehicles(fleet_, families);
    return families;
  }

  std::filesystem::path config_file_;
  Modules modules_ = MakeModules();
  std::size_t started_modules_ = 0;
  std::shared_ptr<const Config> config_ = LoadConfig(config_file_, modules_, nullptr);
  prometheus::Registry registry_;
  prometheus::Gauge& reload_succeeded_ = prometheus::BuildGauge()
                                             .Name("strutd_config_last_reload_successful")
                                             .Help("0 if the last reload failed.")
                                             .Register(registry_)
                                             .Add({});
  prometheus::Counter& reload_failures_ = prometheus::BuildCounter()
                                              .Name("strutd_config_reload_failures_total")
                                              .Help("Reloads that failed.")
                                              .Register(registry_)
                                              .Add({});
  AccessControl access_{config_->identities};
  Fleet fleet_{config_};
  CallQuotas quotas_;
  RpcRouter router_;
  HealthService health_{router_};
  std::optional<MetricsServer> metrics_;
  std::optional<GrpcServer> grpc_;
};

}  // namespace

void CheckConfig(const std::filesystem::path& config_file) {
  LoadConfig(config_file, MakeModules(), nullptr);
}

void RunDaemon(const std::filesystem::path& config_file) {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int number : {SIGTERM, SIGINT, SIGHUP}) sigaddset(&signals, number);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  // A closed pipe or a file at its size limit is an error for whoever writes, not the end of the daemon.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  RaiseDescriptorLimit();

  Daemon daemon(config_file);
  daemon.Start();
  LogInfo("ready");
  NotifyReady();
  while (true) {
    constexpr timespec kTick{.tv_sec = 1, .tv_nsec = 0};
    const int received = sigtimedwait(&signals, nullptr, &kTick);
    if (received == SIGTERM || received == SIGINT) break;
    if (received == SIGHUP) {
      NotifyReloading();
      daemon.Reload();
      NotifyReady();
    }
    daemon.Tick();
  }
  LogInfo("stopping");
  NotifyStopping();
  ExitAtDeadline();
}

}  // namespace strutd::server
