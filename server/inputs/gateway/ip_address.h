#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace strutd::server::udp {

/// IPv6, or IPv4 in its mapped form, so that a sender is the same on either kind of socket.
struct IpAddress {
  std::array<std::uint8_t, 16> bytes{};

  [[nodiscard]] static std::optional<IpAddress> Parse(std::string_view text);
  /// From four bytes in network order.
  [[nodiscard]] static IpAddress FromIpv4(const void* four_bytes);

  [[nodiscard]] bool IsIpv4() const;
  [[nodiscard]] std::string ToString() const;
  bool operator==(const IpAddress&) const = default;
};

struct Endpoint {
  IpAddress address;
  std::uint16_t port = 0;

  [[nodiscard]] std::string ToString() const;
  bool operator==(const Endpoint&) const = default;
};

struct AddressHash {
  std::size_t operator()(const IpAddress& address) const;
  std::size_t operator()(const Endpoint& endpoint) const { return (*this)(endpoint.address) + endpoint.port; }
};

/// The addresses that share a prefix.
struct Network {
  IpAddress base;
  int prefix_bits = 128;  ///< Of the 16 bytes.

  /// "10.8.0.0/24", "fd00::/64" or a single address.
  [[nodiscard]] static std::optional<Network> Parse(std::string_view text);
  [[nodiscard]] bool Contains(const IpAddress& address) const;
};

}  // namespace strutd::server::udp
