#include "server/inputs/gateway/ip_address.h"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <functional>

#include "core/can/scanner.h"

namespace strutd::server::udp {
namespace {

constexpr std::array<std::uint8_t, 12> kIpv4Prefix = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF};

}  // namespace

IpAddress IpAddress::FromIpv4(const void* four_bytes) {
  IpAddress address;
  std::ranges::copy(kIpv4Prefix, address.bytes.begin());
  std::memcpy(&address.bytes[kIpv4Prefix.size()], four_bytes, 4);
  return address;
}

std::optional<IpAddress> IpAddress::Parse(std::string_view text) {
  if (text.find('\0') != std::string_view::npos) return {};
  const std::string terminated(text);
  IpAddress address;
  if (inet_pton(AF_INET, terminated.c_str(), address.bytes.data()) == 1)
    return FromIpv4(address.bytes.data());
  if (inet_pton(AF_INET6, terminated.c_str(), address.bytes.data()) == 1) return address;
  return {};
}

bool IpAddress::IsIpv4() const { return std::equal(kIpv4Prefix.begin(), kIpv4Prefix.end(), bytes.begin()); }

std::string IpAddress::ToString() const {
  std::array<char, INET6_ADDRSTRLEN> text{};
  inet_ntop(IsIpv4() ? AF_INET : AF_INET6, &bytes[IsIpv4() ? kIpv4Prefix.size() : 0], text.data(),
            text.size());
  return text.data();
}

std::string Endpoint::ToString() const {
  return address.IsIpv4() ? fmt::format("{}:{}", address.ToString(), port)
                          : fmt::format("[{}]:{}", address.ToString(), port);
}

std::size_t AddressHash::operator()(const IpAddress& address) const {
  return std::hash<std::string_view>()(
      {reinterpret_cast<const char*>(address.bytes.data()), address.bytes.size()});
}

std::optional<Network> Network::Parse(std::string_view text) {
  const std::size_t slash = text.find('/');
  const auto base = IpAddress::Parse(text.substr(0, slash));
  if (!base) return {};
  if (slash == std::string_view::npos) return Network{*base};
  const int width = text.find(':') == std::string_view::npos ? 32 : 128;
  const int bits = can::ToInteger<int>(text.substr(slash + 1)).value_or(-1);
  if (bits < 0 || bits > width) return {};
  return Network{*base, 128 - width + bits};
}

bool Network::Contains(const IpAddress& address) const {
  const int whole_bytes = prefix_bits / 8;
  if (!std::equal(base.bytes.begin(), base.bytes.begin() + whole_bytes, address.bytes.begin())) return false;
  const int odd_bits = prefix_bits % 8;
  return odd_bits == 0 || (base.bytes[whole_bytes] ^ address.bytes[whole_bytes]) >> (8 - odd_bits) == 0;
}

}  // namespace strutd::server::udp
