#include "server/inputs/gateway/proxy_header.h"
#include "tests/fuzz/harness.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace strutd;
  can::Datagram datagram(data, size);
  const auto source = server::udp::TakeProxyHeader(datagram);
  fuzz::Require(source.has_value() == (datagram.size() < size), "only a header is removed");
  if (source) {
    fuzz::Require(server::udp::IpAddress::Parse(source->address.ToString()) == source->address,
                  "addresses read back");
  }
  return 0;
}
