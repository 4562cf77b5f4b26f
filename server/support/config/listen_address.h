#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "core/text/toml_table.h"

namespace strutd::server {

struct ListenAddress {
  std::string host;        ///< A numeric IPv4 or IPv6 address, without brackets.
  std::uint16_t port = 0;  ///< 0 lets the kernel choose.

  [[nodiscard]] bool IsIpv6() const { return host.find(':') != std::string::npos; }
  [[nodiscard]] bool IsLoopback() const;
  /// "127.0.0.1:80" or "[::1]:80".
  [[nodiscard]] std::string ToString() const;
  bool operator==(const ListenAddress&) const = default;
};

/// Reads "IPv4:PORT", "[IPv6]:PORT" or "localhost:PORT". Throws InputError.
[[nodiscard]] ListenAddress ParseListenAddress(std::string_view text);

/// The table's `listen` key, which is required if `fallback` is empty.
[[nodiscard]] ListenAddress ReadListenAddress(const TomlTable& table, std::string_view fallback = {});

/// Logs "<service> listening on <address>". With port 0 in the configuration, this line is how scripts learn
/// the port, so pass the one that was bound.
void LogListening(std::string_view service, const ListenAddress& bound);

}  // namespace strutd::server
