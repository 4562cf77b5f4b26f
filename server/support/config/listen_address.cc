#include "server/support/config/listen_address.h"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <charconv>

#include "core/input_error.h"
#include "server/support/log/log.h"

namespace strutd::server {

bool ListenAddress::IsLoopback() const {
  constexpr std::uint32_t kLoopbackNet = 127;
  in_addr v4{};
  if (inet_pton(AF_INET, host.c_str(), &v4) == 1) return ntohl(v4.s_addr) >> 24 == kLoopbackNet;
  in6_addr v6{};
  if (inet_pton(AF_INET6, host.c_str(), &v6) != 1) return false;
  return IN6_IS_ADDR_LOOPBACK(&v6) || (IN6_IS_ADDR_V4MAPPED(&v6) && v6.s6_addr[12] == kLoopbackNet);
}

std::string ListenAddress::ToString() const {
  return IsIpv6() ? fmt::format("[{}]:{}", host, port) : fmt::format("{}:{}", host, port);
}

ListenAddress ParseListenAddress(std::string_view text) {
  const auto error = [text](std::string_view cause) {
    return InputError(fmt::format(R"({} {}; write it like "127.0.0.1:8080", "0.0.0.0:8080" or "[::1]:8080")",
                                  Quoted(text), cause));
  };
  const std::size_t colon = text.rfind(':');
  if (colon == std::string_view::npos || text.ends_with(']')) throw error("has no port");

  ListenAddress address;
  const char* const end = text.data() + text.size();
  const auto [stop, failure] = std::from_chars(text.data() + colon + 1, end, address.port);
  if (failure != std::errc() || stop != end) throw error("has no port from 0 to 65535");

  std::string_view host = text.substr(0, colon);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  address.host = host == "localhost" ? "127.0.0.1" : host;
  in6_addr parsed{};
  if (host.find('\0') != std::string_view::npos ||
      inet_pton(bracketed ? AF_INET6 : AF_INET, address.host.c_str(), &parsed) != 1) {
    throw error("has no numeric IPv4 address, nor an IPv6 address in brackets");
  }
  return address;
}

ListenAddress ReadListenAddress(const TomlTable& table, std::string_view fallback) {
  const std::string text =
      fallback.empty() ? table.String("listen") : table.String("listen", std::string(fallback));
  try {
    return ParseListenAddress(text);
  } catch (const InputError& error) {
    table.Fail("listen", error.what());
  }
}

void LogListening(std::string_view service, const ListenAddress& bound) {
  LogInfo("{} listening on {}", service, bound.ToString());
}

}  // namespace strutd::server
