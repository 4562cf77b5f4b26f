#include <gtest/gtest.h>

#include "server/inputs/gateway/proxy_header.h"
#include "server/inputs/gateway/sender_lock.h"

namespace strutd::server::udp {
namespace {

IpAddress Ip(std::string_view text) { return IpAddress::Parse(text).value_or(IpAddress{}); }

bool Holds(std::string_view network, std::string_view address) {
  const auto parsed = Network::Parse(network);
  return parsed && parsed->Contains(Ip(address));
}

TEST(Network, HoldsExactlyItsPrefix) {
  EXPECT_TRUE(Holds("10.8.0.0/23", "10.8.1.255"));
  EXPECT_FALSE(Holds("10.8.0.0/23", "10.8.2.0"));
  EXPECT_TRUE(Holds("10.8.0.7", "::ffff:10.8.0.7"));
  EXPECT_FALSE(Holds("10.8.0.7", "10.8.0.6"));
  EXPECT_TRUE(Holds("fd00::/64", "fd00::17"));
  EXPECT_TRUE(Holds("0.0.0.0/0", "192.0.2.1"));
  EXPECT_FALSE(Holds("0.0.0.0/0", "fd00::17"));
  for (const char* text : {"", "truck", "10.8.0.0/", "10.8.0.0/-1", "10.8.0/24", "fd00::/129"}) {
    EXPECT_FALSE(Network::Parse(text)) << text;
  }
}

TEST(ProxyHeader, NamesTheSenderAndLeavesThePayload) {
  const auto take = [](std::string_view text) {
    can::Datagram datagram(reinterpret_cast<const std::uint8_t*>(text.data()), text.size());
    const auto source = TakeProxyHeader(datagram);
    return std::pair(source ? source->ToString() : "", datagram.size());
  };
  using Taken = std::pair<std::string, std::size_t>;
  EXPECT_EQ(take("PROXY TCP6 fd00::17 fd00::1 40000 20000\r\nab\r\n"), Taken("[fd00::17]:40000", 4));
  EXPECT_EQ(take("PROXY UNKNOWN\r\n"), Taken("", 15));
  EXPECT_EQ(take("PROXY TCP4 10.8.0.1 10.0.0.1 1 2"), Taken("", 32));
}

TEST(SenderLock, AnotherAddressOrStreamWaitsForSilence) {
  SenderLock lock;
  const Sender first{{Ip("10.8.0.1"), 1}};
  const Sender second{{Ip("10.8.0.2"), 1}};
  EXPECT_TRUE(lock.Admit(first, 0, 10));
  EXPECT_FALSE(lock.Admit(second, 9, 10));
  EXPECT_FALSE(lock.Admit({first.endpoint, 7}, 9, 10));
  EXPECT_TRUE(lock.Admit(second, 10, 10));
  EXPECT_FALSE(lock.Admit(first, 11, 10));
}

TEST(SenderLock, PortsOfOneAddressDoNotTakeTurns) {
  SenderLock lock;
  int changes = 0;
  for (int now = 0; now < 300; ++now) {
    const auto before = lock.Current();
    const auto port = static_cast<std::uint16_t>(now % 3);
    changes += lock.Admit({{Ip("10.8.0.1"), port}}, now, 10) && lock.Current() != before ? 1 : 0;
  }
  EXPECT_LE(changes, 3);
}

}  // namespace
}  // namespace strutd::server::udp
