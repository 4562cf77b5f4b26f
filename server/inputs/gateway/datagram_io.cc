#include "server/inputs/gateway/datagram_io.h"

#include <linux/sock_diag.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstring>
#include <system_error>

namespace strutd::server::udp {
namespace {

template <typename Value>
Value ReadControl(const cmsghdr* control) {
  Value value;
  std::memcpy(&value, CMSG_DATA(control), sizeof value);
  return value;
}

template <typename Value>
void WriteControl(msghdr& header, int level, int type, const Value& value) {
  header.msg_controllen = CMSG_SPACE(sizeof value);
  cmsghdr* control = CMSG_FIRSTHDR(&header);
  control->cmsg_level = level;
  control->cmsg_type = type;
  control->cmsg_len = CMSG_LEN(sizeof value);
  std::memcpy(CMSG_DATA(control), &value, sizeof value);
}

Route RouteFrom(const sockaddr_in6& sender) {
  Route route;
  if (sender.sin6_family == AF_INET6) {
    std::memcpy(route.remote.address.bytes.data(), &sender.sin6_addr, sizeof sender.sin6_addr);
    route.remote.port = ntohs(sender.sin6_port);
    route.scope_id = sender.sin6_scope_id;
  } else {
    sockaddr_in ipv4;
    std::memcpy(&ipv4, &sender, sizeof ipv4);
    route.remote = {IpAddress::FromIpv4(&ipv4.sin_addr), ntohs(ipv4.sin_port)};
  }
  return route;
}

}  // namespace

std::int64_t SteadyNowNs() {
  return std::chrono::nanoseconds{std::chrono::steady_clock::now().time_since_epoch()}.count();
}

std::int64_t EpochOffsetNs() {
  return std::chrono::nanoseconds{std::chrono::system_clock::now().time_since_epoch()}.count() -
         SteadyNowNs();
}

void PrepareSocket(int socket, bool ipv6) {
  const int on = 1;
  if (setsockopt(socket, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof on) != 0 ||
      setsockopt(socket, ipv6 ? IPPROTO_IPV6 : IPPROTO_IP, ipv6 ? IPV6_RECVPKTINFO : IP_PKTINFO, &on,
                 sizeof on) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot set up a UDP socket");
  }
}

int SetReceiveBuffer(int socket, int bytes) {
  // The first may exceed net.core.rmem_max, but needs CAP_NET_ADMIN.
  if (setsockopt(socket, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof bytes) != 0) {
    setsockopt(socket, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof bytes);
  }
  int doubled = 0;  // For the kernel's own bookkeeping.
  socklen_t length = sizeof doubled;
  getsockopt(socket, SOL_SOCKET, SO_RCVBUF, &doubled, &length);
  return doubled / 2;
}

std::uint32_t KernelDrops(int socket) {
  std::array<std::uint32_t, SK_MEMINFO_VARS> values{};
  socklen_t length = sizeof values;
  getsockopt(socket, SOL_SOCKET, SO_MEMINFO, values.data(), &length);
  return values[SK_MEMINFO_DROPS];
}

bool SendDatagram(int socket, bool ipv6, const Route& route, can::Datagram datagram) {
  iovec vector{const_cast<std::uint8_t*>(datagram.data()), datagram.size()};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(in6_pktinfo))> control{};
  msghdr header{};
  header.msg_iov = &vector;
  header.msg_iovlen = 1;
  header.msg_control = control.data();
  sockaddr_in6 to_ipv6{};
  sockaddr_in to_ipv4{};
  if (ipv6) {
    to_ipv6.sin6_family = AF_INET6;
    to_ipv6.sin6_port = htons(route.remote.port);
    to_ipv6.sin6_scope_id = route.scope_id;
    std::memcpy(&to_ipv6.sin6_addr, route.remote.address.bytes.data(), sizeof to_ipv6.sin6_addr);
    header.msg_name = &to_ipv6;
    header.msg_namelen = sizeof to_ipv6;
    in6_pktinfo from{};
    std::memcpy(&from.ipi6_addr, route.local.bytes.data(), sizeof from.ipi6_addr);
    WriteControl(header, IPPROTO_IPV6, IPV6_PKTINFO, from);
  } else {
    constexpr std::size_t kIpv4At = 12;
    to_ipv4.sin_family = AF_INET;
    to_ipv4.sin_port = htons(route.remote.port);
    std::memcpy(&to_ipv4.sin_addr, &route.remote.address.bytes[kIpv4At], sizeof to_ipv4.sin_addr);
    header.msg_name = &to_ipv4;
    header.msg_namelen = sizeof to_ipv4;
    in_pktinfo from{};
    std::memcpy(&from.ipi_spec_dst, &route.local.bytes[kIpv4At], sizeof from.ipi_spec_dst);
    WriteControl(header, IPPROTO_IP, IP_PKTINFO, from);
  }
  return sendmsg(socket, &header, MSG_DONTWAIT) >= 0;
}

DatagramBatch::DatagramBatch() : spaces_(kCapacity) {
  for (std::size_t i = 0; i < kCapacity; ++i) {
    Space& space = spaces_[i];
    space.vector = {space.bytes.data(), space.bytes.size()};
    msghdr& header = headers_[i].msg_hdr;
    header.msg_name = &space.sender;
    header.msg_iov = &space.vector;
    header.msg_iovlen = 1;
    header.msg_control = space.control.data();
    Rearm(i);
  }
}

/// The kernel overwrites the sizes of the space with those of what it put there.
void DatagramBatch::Rearm(std::size_t index) {
  headers_[index].msg_hdr.msg_namelen = sizeof(Space::sender);
  headers_[index].msg_hdr.msg_controllen = sizeof(Space::control);
}

std::span<const Arrival> DatagramBatch::Receive(int socket, std::int64_t earliest_ns) {
  const int count = recvmmsg(socket, headers_.data(), kCapacity, MSG_DONTWAIT, nullptr);
  if (count <= 0) return {};
  const std::int64_t now_ns = SteadyNowNs();
  const std::int64_t epoch_offset_ns = EpochOffsetNs();
  for (int i = 0; i < count; ++i) {
    Arrival& arrival = arrivals_[i];
    arrival = {{spaces_[i].bytes.data(), headers_[i].msg_len}, RouteFrom(spaces_[i].sender), now_ns};
    msghdr& header = headers_[i].msg_hdr;
    for (cmsghdr* control = CMSG_FIRSTHDR(&header); control != nullptr;
         control = CMSG_NXTHDR(&header, control)) {
      if (control->cmsg_level == SOL_SOCKET && control->cmsg_type == SCM_TIMESTAMPNS) {
        // The stamp is on the wall clock, which may have been set since.

        const auto stamp = ReadControl<timespec>(control);
        const std::int64_t time_ns =
            stamp.tv_sec * std::int64_t{1'000'000'000} + stamp.tv_nsec - epoch_offset_ns;
        arrival.time_ns = std::clamp(time_ns, earliest_ns, now_ns);
      } else if (control->cmsg_level == IPPROTO_IP && control->cmsg_type == IP_PKTINFO) {
        const auto info = ReadControl<in_pktinfo>(control);
        arrival.route.local = IpAddress::FromIpv4(&info.ipi_spec_dst);
      } else if (control->cmsg_level == IPPROTO_IPV6 && control->cmsg_type == IPV6_PKTINFO) {
        const auto info = ReadControl<in6_pktinfo>(control);
        std::memcpy(arrival.route.local.bytes.data(), &info.ipi6_addr, sizeof info.ipi6_addr);
      }
    }
    earliest_ns = arrival.time_ns;
    Rearm(i);
  }
  return std::span(arrivals_).first(count);
}

}  // namespace strutd::server::udp
