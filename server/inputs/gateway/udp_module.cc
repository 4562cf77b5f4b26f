#include "server/inputs/gateway/udp_module.h"

#include <pthread.h>

#include <algorithm>
#include <future>
#include <thread>
#include <utility>
// Boost 1.74 uses std::exchange without including <utility>.
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/udp.hpp>
#include <boost/asio/ip/v6_only.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>

#include "server/inputs/gateway/gateway_port.h"

namespace strutd::server::udp {
namespace {

namespace asio = boost::asio;

/// A thread, which owns the ports that are given to it.
class PortThread {
 public:
  PortThread() : thread_([this] { Run(); }) {}
  ~PortThread() {
    work_.reset();
    thread_.join();
  }

  /// Runs `task` on the thread, waits for it and passes on what it throws.
  void Call(std::function<void()> task) {
    auto packaged = std::make_shared<std::packaged_task<void()>>(std::move(task));
    std::future<void> done = packaged->get_future();
    asio::post(context_, [packaged] { (*packaged)(); });
    done.get();
  }

  [[nodiscard]] asio::io_context& Context() { return context_; }
  [[nodiscard]] DatagramBatch& Batch() { return batch_; }

 private:
  void Run() {
    pthread_setname_np(pthread_self(), "strutd-udp");
    context_.run();
  }

  asio::io_context context_{1};
  asio::executor_work_guard<asio::io_context::executor_type> work_{context_.get_executor()};
  DatagramBatch batch_;
  std::thread thread_;
};

/// The socket and timers of a GatewayPort. All but Thread() and Configured() is for its thread alone.
class PortSocket : public std::enable_shared_from_this<PortSocket> {
 public:
  PortSocket(PortThread& thread, const ListenAddress& address, const Services& services)
      : thread_(thread),
        configured_(address),
        socket_(Open(thread.Context(), address)),
        bound_{address.host, socket_.local_endpoint().port()},
        wait_timer_(thread.Context()),
        review_timer_(thread.Context()),
        metrics_(std::in_place, services.metrics, bound_.ToString()),
        port_(std::in_place, bound_.ToString(), services.fleet,
              [this](const Route& route, can::Datagram datagram) {
                return SendDatagram(socket_.native_handle(), bound_.IsIpv6(), route, datagram);
              }) {}

  [[nodiscard]] PortThread& Thread() const { return thread_; }
  [[nodiscard]] const ListenAddress& Configured() const { return configured_; }

  void Configure(GatewayConfig config) {
    for (const std::string& warning : config.warnings) LogWarning("{}", warning);
    const int granted = SetReceiveBuffer(socket_.native_handle(), config.receive_buffer_bytes);
    // Linux's usual limit of 208 KB is half a second's worth for about a dozen trucks.
    const auto needed =
        static_cast<int>(std::min<std::size_t>(config.receive_buffer_bytes, config.links.size() << 14));
    if (granted < needed) {
      LogWarning(
          "gateway {}: the kernel grants a receive buffer of only {} bytes; raise net.core.rmem_max to {}",
          bound_.ToString(), granted, config.receive_buffer_bytes);
    }
    port_->Configure(std::move(config));
  }

  void Start() {
    LogListening("gateway", bound_);
    AwaitDatagrams();
    AwaitReview();
  }

  /// Handlers that are still queued keep this object, but nothing that a successor would need.
  void Close() {
    port_->Flush();
    port_.reset();
    metrics_.reset();
    socket_.close();
    wait_timer_.cancel();
    review_timer_.cancel();
  }

 private:
  static asio::ip::udp::socket Open(asio::io_context& context, const ListenAddress& address) {
    try {
      const asio::ip::udp::endpoint endpoint(asio::ip::make_address(address.host), address.port);
      asio::ip::udp::socket socket(context, endpoint.protocol());
      if (address.IsIpv6()) socket.set_option(asio::ip::v6_only(false));
      PrepareSocket(socket.native_handle(), address.IsIpv6());
      socket.bind(endpoint);
      return socket;
    } catch (const boost::system::system_error& error) {
      throw std::runtime_error(
          fmt::format("gateway: cannot listen on {}: {}", address.ToString(), error.code().message()));
    }
  }

  /// A completion handler that calls `method` unless the wait was cancelled or the port is closed.
  auto Then(void (PortSocket::*method)()) {
    return [self = shared_from_this(), method](const boost::system::error_code& error = {}) {
      if (error != asio::error::operation_aborted && self->socket_.is_open()) (*self.*method)();
    };
  }

  void AwaitDatagrams() { socket_.async_wait(asio::socket_base::wait_read, Then(&PortSocket::OnReadable)); }

  void OnReadable() {
    // After a full batch, the thread's other ports get their turn.
    if (ReadBatch()) return asio::post(thread_.Context(), Then(&PortSocket::OnReadable));
    AwaitDatagrams();
  }

  /// True if more may be waiting.
  bool ReadBatch() {
    const std::int64_t start_ns = SteadyNowNs();
    const std::span<const Arrival> arrivals =
        thread_.Batch().Receive(socket_.native_handle(), last_arrival_ns_);
    if (!arrivals.empty()) last_arrival_ns_ = arrivals.back().time_ns;
    const bool full = arrivals.size() == DatagramBatch::kCapacity;
    try {
      for (const Arrival& arrival : arrivals)
        port_->Receive(arrival, &arrival == &arrivals.back() ? nullptr : &arrival + 1);
      // A datagram is not late for as long as it may be in the socket's own queue.
      port_->Expire(full ? last_arrival_ns_ : start_ns);
    } catch (const std::exception& error) {
      fault_log_.Log(LogLevel::kError, "gateway {}: {}", bound_.ToString(), error.what());
    }
    metrics_->Publish(port_->Counters());
    if (port_->DeadlineNs() < armed_ns_) {
      armed_ns_ = port_->DeadlineNs();
      wait_timer_.expires_at(asio::steady_timer::time_point(std::chrono::nanoseconds(armed_ns_)));
      wait_timer_.async_wait(Then(&PortSocket::OnDeadline));
    }
    return full;
  }

  void OnDeadline() {
    armed_ns_ = can::kNoDeadline;
    ReadBatch();
  }

  void AwaitReview() {
    review_timer_.expires_after(std::chrono::seconds(1));
    review_timer_.async_wait(Then(&PortSocket::OnReview));
  }

  void OnReview() {
    const std::uint32_t total = KernelDrops(socket_.native_handle());
    if (const std::uint32_t drops = total - std::exchange(kernel_drops_, total); drops > 0) {
      port_->Counters().kernel_dropped_datagrams += drops;
      fault_log_.Log(LogLevel::kWarning,
                     "gateway {}: the kernel dropped {} datagrams; see receive_buffer_bytes",
                     bound_.ToString(), drops);
      metrics_->Publish(port_->Counters());
    }
    port_->Review();
    AwaitReview();
  }

  PortThread& thread_;
  const ListenAddress configured_;
  asio::ip::udp::socket socket_;
  ListenAddress bound_;
  std::int64_t last_arrival_ns_ = SteadyNowNs();
  asio::steady_timer wait_timer_;
  std::int64_t armed_ns_ = can::kNoDeadline;
  asio::steady_timer review_timer_;
  std::uint32_t kernel_drops_ = 0;
  std::optional<GatewayMetrics> metrics_;
  std::optional<GatewayPort> port_;
  LogLimiter fault_log_;
};

class UdpModule : public Module {
 public:
  ~UdpModule() override { CloseAll(); }

  [[nodiscard]] std::vector<std::string_view> Keys() const override { return {"gateway"}; }

  void Check(const Config& config) const override { std::ignore = ReadGatewayConfigs(config); }

  void Start(const Config& config, const Services& services) override {
    services_.emplace(services);
    Reload(config);
  }

  void Reload(const Config& config) override {
    std::vector<std::shared_ptr<PortSocket>> kept;
    std::vector<GatewayConfig> added;
    for (GatewayConfig& gateway : ReadGatewayConfigs(config)) {
      const auto found = std::ranges::find(sockets_, gateway.listen, &PortSocket::Configured);
      if (found == sockets_.end()) {
        added.push_back(std::move(gateway));
        continue;
      }
      (*found)->Thread().Call([&] { (*found)->Configure(std::move(gateway)); });
      kept.push_back(*found);
      sockets_.erase(found);
    }
    CloseSockets();  // First, since a new socket may want the port of an old one.
    sockets_ = std::move(kept);

    // A port that is taken must not keep the others shut.
    std::exception_ptr failure;
    for (GatewayConfig& gateway : added) {
      try {
        Open(std::move(gateway));
      } catch (const std::exception&) {
        failure = std::current_exception();
      }
    }
    if (failure) std::rethrow_exception(failure);
  }

  void Stop() override { CloseAll(); }

 private:
  void Open(GatewayConfig gateway) {
    const std::size_t turn = sockets_.size() % std::max(std::thread::hardware_concurrency(), 1U);
    if (turn >= threads_.size()) threads_.push_back(std::make_unique<PortThread>());
    PortThread& thread = *threads_[std::min(turn, threads_.size() - 1)];
    thread.Call([&] {
      auto socket = std::make_shared<PortSocket>(thread, gateway.listen, *services_);
      socket->Configure(std::move(gateway));
      socket->Start();
      sockets_.push_back(std::move(socket));
    });
  }

  void CloseSockets() {
    for (std::shared_ptr<PortSocket>& socket : sockets_) {
      socket->Thread().Call([&socket] { std::exchange(socket, nullptr)->Close(); });
    }
    sockets_.clear();
  }

  void CloseAll() {
    CloseSockets();
    threads_.clear();
  }

  std::optional<Services> services_;
  std::vector<std::unique_ptr<PortThread>> threads_;
  std::vector<std::shared_ptr<PortSocket>> sockets_;
};

}  // namespace
}  // namespace strutd::server::udp

namespace strutd::server {

std::unique_ptr<Module> MakeUdpModule() { return std::make_unique<udp::UdpModule>(); }

}  // namespace strutd::server
