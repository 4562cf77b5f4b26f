#include "server/inputs/gateway/proxy_header.h"

#include <string_view>

#include "core/can/scanner.h"

namespace strutd::server::udp {

std::optional<Endpoint> TakeProxyHeader(can::Datagram& datagram) {
  constexpr std::size_t kLongestLine = 107;
  const std::string_view text =
      std::string_view(reinterpret_cast<const char*>(datagram.data()), datagram.size())
          .substr(0, kLongestLine);
  if (!text.starts_with("PROXY ")) return {};
  const std::size_t end = text.find("\r\n");
  if (end == std::string_view::npos) return {};

  // PROXY family source destination source-port destination-port
  can::Scanner line(text.substr(0, end));
  line.Word();
  line.Word();
  const auto address = IpAddress::Parse(line.Word());
  line.Word();
  const auto port = can::ToInteger<std::uint16_t>(line.Word());
  if (!address || !port) return {};
  datagram = datagram.subspan(end + 2);
  return Endpoint{*address, *port};
}

}  // namespace strutd::server::udp
