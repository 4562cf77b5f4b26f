#pragma once

#include <optional>

#include "core/can/wire.h"
#include "server/inputs/gateway/ip_address.h"

namespace strutd::server::udp {

/// If `datagram` starts with a line of the PROXY protocol, version 1, removes it and returns the sender that
/// it names. nginx puts one before the first datagram of each session.
[[nodiscard]] std::optional<Endpoint> TakeProxyHeader(can::Datagram& datagram);

}  // namespace strutd::server::udp
