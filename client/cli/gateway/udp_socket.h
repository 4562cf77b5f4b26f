#pragma once

#include <sys/socket.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "core/can/wire.h"

namespace strutd::gateway {

struct SocketAddress {
  sockaddr_storage storage{};
  socklen_t length = 0;

  /// The address `count` above this one.
  [[nodiscard]] SocketAddress Plus(std::uint32_t count) const;
};

/// "HOST:PORT" or "[IPv6]:PORT". A name is looked up, and IPv4 preferred. Throws InputError.
[[nodiscard]] SocketAddress ResolveTarget(const std::string& text);

/// A numeric address, with a port of the kernel's choice. Throws InputError.
[[nodiscard]] SocketAddress ParseSource(const std::string& text);

/// Exchanges datagrams with one peer. Failures throw std::system_error.
class UdpSocket {
 public:
  UdpSocket(const SocketAddress& target, const std::optional<SocketAddress>& source);
  UdpSocket(UdpSocket&& other) noexcept;
  ~UdpSocket();

  /// False if word has come back that an earlier datagram found nobody listening.
  bool Send(can::Datagram datagram);

  /// Empty if nothing is waiting.
  [[nodiscard]] std::optional<can::Datagram> Receive(std::span<std::uint8_t> buffer);

 private:
  int descriptor_;
};

/// Raises the limit on open files as far as is allowed, since each gateway has a socket.
void AllowManySockets();

}  // namespace strutd::gateway
