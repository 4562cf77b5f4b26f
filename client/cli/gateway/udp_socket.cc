#include "client/cli/gateway/udp_socket.h"

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/in.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <memory>
#include <system_error>
#include <utility>

#include "core/can/scanner.h"
#include "core/input_error.h"
#include "core/text/text.h"

namespace strutd::gateway {
namespace {

SocketAddress LookUp(const std::string& host, const std::string& port, int flags, std::string_view option) {
  addrinfo hints{};
  hints.ai_socktype = SOCK_DGRAM;
  hints.ai_flags = flags | AI_NUMERICSERV;
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host.c_str(), port.c_str(), &hints, &found); error != 0) {
    throw InputError(fmt::format("{}: cannot use {}: {}", option, QuotedExcerpt(host), gai_strerror(error)));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> list(found, freeaddrinfo);
  const addrinfo* chosen = found;
  while (chosen->ai_family != AF_INET && chosen->ai_next != nullptr) chosen = chosen->ai_next;
  SocketAddress address{.length = chosen->ai_addrlen};
  std::memcpy(&address.storage, chosen->ai_addr, chosen->ai_addrlen);
  return address;
}

const sockaddr* Generic(const SocketAddress& address) {
  return reinterpret_cast<const sockaddr*>(&address.storage);
}

}  // namespace

SocketAddress SocketAddress::Plus(std::uint32_t count) const {
  SocketAddress sum = *this;
  std::uint32_t& lowest = storage.ss_family == AF_INET
                              ? reinterpret_cast<sockaddr_in*>(&sum.storage)->sin_addr.s_addr
                              : reinterpret_cast<sockaddr_in6*>(&sum.storage)->sin6_addr.s6_addr32[3];
  lowest = htonl(ntohl(lowest) + count);
  return sum;
}

SocketAddress ResolveTarget(const std::string& text) {
  const std::size_t colon = text.rfind(':');
  const std::string port = colon == std::string::npos ? "" : text.substr(colon + 1);
  if (colon == 0 || can::ToInteger<std::uint16_t>(port).value_or(0) == 0) {
    throw InputError(fmt::format("--udp: {} is not HOST:PORT", QuotedExcerpt(text)));
  }
  std::string host = text.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  return LookUp(host, port, 0, "--udp");
}

SocketAddress ParseSource(const std::string& text) {
  return LookUp(text, "0", AI_NUMERICHOST, "--udp-source");
}

UdpSocket::UdpSocket(const SocketAddress& target, const std::optional<SocketAddress>& source)
    : descriptor_(socket(target.storage.ss_family, SOCK_DGRAM | SOCK_CLOEXEC, 0)) {
  const auto require = [this](bool succeeded, const char* what) {
    if (succeeded) return;
    const int error = errno;
    if (descriptor_ >= 0) close(descriptor_);
    throw std::system_error(error, std::generic_category(), what);
  };
  require(descriptor_ >= 0, "cannot open a UDP socket");
  require(!source || bind(descriptor_, Generic(*source), source->length) == 0,
          "cannot send from --udp-source, which must be an address of this machine");
  require(connect(descriptor_, Generic(target), target.length) == 0, "cannot reach the address of --udp");
}

UdpSocket::UdpSocket(UdpSocket&& other) noexcept : descriptor_(std::exchange(other.descriptor_, -1)) {}

UdpSocket::~UdpSocket() {
  if (descriptor_ >= 0) close(descriptor_);
}

bool UdpSocket::Send(can::Datagram datagram) {
  // A refusal is reported by the next call, which then sends nothing.
  bool refused = false;
  while (send(descriptor_, datagram.data(), datagram.size(), 0) < 0) {
    if (errno == EINTR) continue;
    if (errno != ECONNREFUSED)
      throw std::system_error(errno, std::generic_category(), "cannot send a datagram");
    if (std::exchange(refused, true)) break;
  }
  return !refused;
}

std::optional<can::Datagram> UdpSocket::Receive(std::span<std::uint8_t> buffer) {
  const ssize_t size = recv(descriptor_, buffer.data(), buffer.size(), MSG_DONTWAIT);
  if (size < 0) return {};
  return buffer.first(size);
}

void AllowManySockets() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

}  // namespace strutd::gateway
