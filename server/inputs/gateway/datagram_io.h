#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/can/wire.h"
#include "server/inputs/gateway/ip_address.h"

// What Linux offers a UDP socket beyond Asio: many datagrams a call, their times of arrival, and its drops.
namespace strutd::server::udp {

[[nodiscard]] std::int64_t SteadyNowNs();
/// The time since the Unix epoch, less SteadyNowNs().
[[nodiscard]] std::int64_t EpochOffsetNs();

/// The two ends of a datagram.
struct Route {
  Endpoint remote;
  IpAddress local;             ///< A reply must come from here, or the gateway takes it for a stranger's.
  std::uint32_t scope_id = 0;  ///< The interface of a link-local IPv6 sender.
};

struct Arrival {
  can::Datagram bytes;  ///< Cut short, and so malformed, if it was too long.
  Route route;
  std::int64_t time_ns = 0;  ///< When the kernel got it, on the steady clock.
};

/// Asks for what DatagramBatch reads. Throws std::system_error.
void PrepareSocket(int socket, bool ipv6);

/// Returns the size that the kernel granted.
int SetReceiveBuffer(int socket, int bytes);

/// Datagrams that the kernel has dropped for want of buffer space. It wraps.
[[nodiscard]] std::uint32_t KernelDrops(int socket);

/// Never waits. False if the datagram could not be sent.
bool SendDatagram(int socket, bool ipv6, const Route& route, can::Datagram datagram);

/// Space for the datagrams of one recvmmsg() call.
class DatagramBatch {
 public:
  static constexpr std::size_t kCapacity = 64;

  DatagramBatch();
  DatagramBatch(const DatagramBatch&) = delete;

  /// Never waits. Valid until the next call; fewer than kCapacity means that nothing more is waiting. Times
  /// of arrival never fall, and start at `earliest_ns`, which is not in the future.
  [[nodiscard]] std::span<const Arrival> Receive(int socket, std::int64_t earliest_ns);

 private:
  struct Space {
    sockaddr_in6 sender;
    iovec vector;
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timespec)) + CMSG_SPACE(sizeof(in6_pktinfo))> control;
    std::array<std::uint8_t, can::kMaxDatagramBytes + 256> bytes;  ///< With room for a proxy's header.
  };

  void Rearm(std::size_t index);

  std::vector<Space> spaces_;
  std::array<mmsghdr, kCapacity> headers_{};
  std::array<Arrival, kCapacity> arrivals_{};
};

}  // namespace strutd::server::udp
