#include "server/support/grpc/acceptor.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <system_error>

#include "server/support/log/log.h"
#include "server/support/process/threads.h"

namespace strutd::server {
namespace {

void SetOption(int socket, int level, int option, unsigned value) {
  setsockopt(socket, level, option, &value, sizeof(value));
}

ListenAddress NumericAddress(const sockaddr_storage& address) {
  std::array<char, NI_MAXHOST> host{};
  getnameinfo(reinterpret_cast<const sockaddr*>(&address), sizeof(address), host.data(), host.size(), nullptr,
              0, NI_NUMERICHOST);
  // The port lies at the same place in both families.
  return {host.data(), ntohs(reinterpret_cast<const sockaddr_in&>(address).sin_port)};
}

/// Without SO_REUSEPORT, or a second daemon on the port would silently take half of the fleet.
int Listen(ListenAddress& address) {
  addrinfo hints{};
  hints.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV;
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  if (getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &hints, &found) != 0) {
    throw std::runtime_error("cannot listen on " + address.ToString());
  }
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> local(found, freeaddrinfo);
  const int listener = socket(local->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (listener >= 0) SetOption(listener, SOL_SOCKET, SO_REUSEADDR, 1);
  if (listener >= 0 && address.IsIpv6()) SetOption(listener, IPPROTO_IPV6, IPV6_V6ONLY, 0);
  sockaddr_storage bound{};
  socklen_t size = sizeof(bound);
  if (listener < 0 || bind(listener, local->ai_addr, local->ai_addrlen) != 0 ||
      listen(listener, SOMAXCONN) != 0 ||
      getsockname(listener, reinterpret_cast<sockaddr*>(&bound), &size) != 0) {
    const int error = errno;
    if (listener >= 0) close(listener);
    throw std::system_error(error, std::generic_category(), "cannot listen on " + address.ToString());
  }
  address.port = NumericAddress(bound).port;
  return listener;
}

ino_t InodeOf(int descriptor) {
  struct stat status {};
  return fstat(descriptor, &status) == 0 ? status.st_ino : 0;
}

/// A quarter of the process's descriptors stay free for files, gateways and the other ports.
std::size_t DescriptorsForConnections() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  return limit.rlim_cur / 4 * 3;
}

}  // namespace

Acceptor::Acceptor(const ListenAddress& address, Quota& connections, Counters& counters)
    : bound_(address), listener_(Listen(bound_)), quota_(connections), counters_(counters) {}

Acceptor::~Acceptor() {
  // This makes accept() fail with EINVAL.
  shutdown(listener_, SHUT_RDWR);
  if (thread_.joinable()) thread_.join();
  close(listener_);
}

void Acceptor::Start(Handler handler) { thread_ = std::thread(&Acceptor::Run, this, std::move(handler)); }

void Acceptor::Refresh(const Config& config) {
  const MutexLock lock(mutex_);
  max_connections_ = std::min(config.limits.connections, DescriptorsForConnections());
  max_per_address_ = config.limits.connections_per_address;
  unacknowledged_timeout_ms_ =
      static_cast<unsigned>(1e3 * (config.grpc.keepalive_interval_s + config.grpc.keepalive_timeout_s));
  ForgetClosed();
}

void Acceptor::Run(const Handler& handler) {
  NameThisThread("strutd-accept");
  while (true) {
    sockaddr_storage peer{};
    socklen_t size = sizeof(peer);
    const int connection =
        accept4(listener_, reinterpret_cast<sockaddr*>(&peer), &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (connection >= 0) {
      if (Admit(connection, NumericAddress(peer).host)) {
        handler(listener_, connection);
      } else {
        close(connection);
      }
    } else if (errno == EINVAL) {
      return;
    } else if (errno != EINTR && errno != ECONNABORTED) {
      const std::error_code error(errno, std::generic_category());
      static LogLimiter limiter;
      limiter.Log(LogLevel::kWarning, "cannot accept a connection: {}", error.message());
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
    }
  }
}

bool Acceptor::Admit(int connection, const std::string& peer) {
  const MutexLock lock(mutex_);
  connections_.erase(connection);
  // A search costs a system call for each connection, so a flood must not cause one each time.
  if (std::chrono::steady_clock::now() - last_search_ > std::chrono::microseconds(20) * connections_.size()) {
    ForgetClosed();
  }
  try {
    connections_.emplace(
        connection, Connection{InodeOf(connection), quota_.Take(peer, max_connections_, max_per_address_)});
  } catch (const Refusal& refusal) {
    static LogLimiter limiter;
    limiter.Log(LogLevel::kWarning, "refused a connection from {}: {}", peer, refusal.what());
    counters_.AddRejection(refusal.GetReason());
    return false;
  }
  SetOption(connection, IPPROTO_TCP, TCP_NODELAY, 1);
  // gRPC times a ping from when it is written, which it never is behind data that a dead peer does not take.
  SetOption(connection, IPPROTO_TCP, TCP_USER_TIMEOUT, unacknowledged_timeout_ms_);
  return true;
}

void Acceptor::ForgetClosed() {
  std::erase_if(connections_, [](const auto& entry) { return InodeOf(entry.first) != entry.second.inode; });
  last_search_ = std::chrono::steady_clock::now();
}

}  // namespace strutd::server
