#include <fmt/core.h>
#include <netdb.h>
#include <netinet/in.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <optional>
#include <system_error>

#include "client/cli/forward/bus.h"
#include "client/cli/gateway/udp_socket.h"
#include "core/annotated_mutex.h"
#include "core/can/receiver.h"
#include "core/input_error.h"
#include "core/text/text.h"

namespace strutd::cli {
namespace {

using gateway::SocketAddress;

sockaddr* Generic(SocketAddress& address) { return reinterpret_cast<sockaddr*>(&address.storage); }

/// An IPv4 sender reads the same on an IPv6 socket.
std::string HostText(SocketAddress address) {
  std::array<char, NI_MAXHOST> host{};
  getnameinfo(Generic(address), address.length, host.data(), host.size(), nullptr, 0, NI_NUMERICHOST);
  constexpr std::string_view kMapped = "::ffff:";
  const std::string_view text = host.data();
  return std::string(text.starts_with(kMapped) ? text.substr(kMapped.size()) : text);
}

SocketAddress ParseOption(SocketAddress (*parse)(const std::string&), const std::string& text,
                          std::string_view option, std::string_view form) {
  try {
    return parse(text);
  } catch (const InputError&) {
    throw InputError(fmt::format("{}: {} is not {}", option, QuotedExcerpt(text), form));
  }
}

class GatewayBus final : public Bus {
 public:
  GatewayBus(const GatewayAddresses& addresses, can::WireFormat format,
             std::shared_ptr<const can::Binding> binding, double rate_hz)
      : format_(format),
        results_port_(addresses.results_port),
        receiver_(format, std::move(binding), rate_hz, can::kDefaultReorderWaitS, counters_) {
    SocketAddress local = ParseOption(gateway::ResolveTarget, addresses.listen, "--listen", "IP:PORT");
    if (!addresses.gateway.empty()) {
      gateway_host_ =
          HostText(ParseOption(gateway::ParseSource, addresses.gateway, "--gateway", "an IP address"));
    } else if (const std::string host = HostText(local); !host.starts_with("127.") && host != "::1") {
      throw InputError("datagrams carry no credentials, so --listen beyond loopback needs --gateway");
    }
    socket_ = socket(local.storage.ss_family, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (socket_ < 0 || bind(socket_, Generic(local), local.length) != 0) {
      const int error = errno;
      if (socket_ >= 0) close(socket_);
      throw std::system_error(error, std::generic_category(),
                              "cannot listen on " + Printable(addresses.listen));
    }
    constexpr int kReceiveBufferBytes = 2 << 20;  // For the seconds that a flash disk may stall.
    setsockopt(socket_, SOL_SOCKET, SO_RCVBUF, &kReceiveBufferBytes, sizeof(kReceiveBufferBytes));
  }

  GatewayBus(const GatewayBus&) = delete;
  GatewayBus& operator=(const GatewayBus&) = delete;
  ~GatewayBus() override { close(socket_); }

  std::span<const Sample> Receive() override {
    samples_.Clear();
    pollfd request{socket_, POLLIN, 0};
    if (poll(&request, 1, kWaitMs) > 0) ReadDatagram();
    if (const std::int64_t now_ns = NowNs<std::chrono::steady_clock>(); now_ns >= receiver_.DeadlineNs()) {
      receiver_.Expire(now_ns, frames_, samples_);
    }
    return samples_.Take(DateOffsetNs());
  }

  std::span<const Sample> Drain() override {
    samples_.Clear();
    receiver_.Flush(frames_, samples_);
    return samples_.Take(DateOffsetNs());
  }

  void Send(std::span<const can::Frame> frames) override {
    const MutexLock lock(mutex_);
    if (!writer_) return;
    // One row's frames always fit a datagram.
    for (const can::Frame& frame : frames) writer_->Add(frame);
    const can::Datagram datagram = writer_->Finish();
    sendto(socket_, datagram.data(), datagram.size(), 0, Generic(reply_to_), reply_to_.length);
  }

 private:
  void ReadDatagram() {
    SocketAddress source{.length = sizeof(source.storage)};
    const ssize_t size =
        recvfrom(socket_, buffer_.data(), buffer_.size(), 0, Generic(source), &source.length);
    if (size < 0) return;
    if (!gateway_host_.empty() && HostText(source) != gateway_host_) {
      return Skip(fmt::format("a datagram came from {}, which is not --gateway", HostText(source)));
    }
    const can::Datagram datagram = std::span(buffer_).first(size);
    const std::optional<can::DatagramHeader> header = can::DecodeDatagram(format_, datagram, frames_);
    if (!header) {
      return Skip(
          fmt::format("a datagram is not in format {}", can::kWireFormatNames[static_cast<int>(format_)]));
    }
    receiver_.Receive(datagram, *header, frames_, NowNs<std::chrono::steady_clock>(), samples_);

    // The port lies at the same place in both families.
    if (results_port_ != 0) reinterpret_cast<sockaddr_in*>(&source.storage)->sin_port = htons(results_port_);
    const MutexLock lock(mutex_);
    reply_to_ = source;
    if (!writer_) writer_.emplace(format_, header->stream_id);
  }

  const can::WireFormat format_;
  const int results_port_;
  std::string gateway_host_;
  int socket_ = -1;
  can::Receiver receiver_;
  std::array<std::uint8_t, can::kMaxDatagramBytes + 1> buffer_{};
  std::vector<can::Frame> frames_;
  can::SampleList samples_;

  Mutex mutex_;
  SocketAddress reply_to_ STRUTD_GUARDED_BY(mutex_);
  std::optional<can::DatagramWriter> writer_ STRUTD_GUARDED_BY(mutex_);  ///< Made with the first datagram.
};

}  // namespace

std::unique_ptr<Bus> OpenGatewayBus(const GatewayAddresses& addresses, can::WireFormat format,
                                    std::shared_ptr<const can::Binding> binding, double rate_hz) {
  return std::make_unique<GatewayBus>(addresses, format, std::move(binding), rate_hz);
}

}  // namespace strutd::cli
