#include "server/inputs/gateway/gateway_port.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/can/receiver.h"
#include "server/fleet/fleet.h"
#include "server/inputs/gateway/proxy_header.h"
#include "server/inputs/gateway/result_sender.h"

namespace strutd::server::udp {
namespace {

constexpr std::int64_t kSecondNs = 1'000'000'000;
/// Longer than the proxy_timeout of deploy/nginx, after which the proxy may give the port to another truck.
constexpr std::int64_t kSessionLifeNs = 5 * kSecondNs;
constexpr std::int64_t kBurstNs = 5 * kSecondNs;
constexpr std::int64_t kOldestResultNs = 3 * kSecondNs;
/// How often to look whether a vehicle's saved state has been loaded.
constexpr std::int64_t kLoadPollNs = 2'000'000;

bool AnyContains(const std::vector<Network>& networks, const IpAddress& address) {
  return std::ranges::any_of(networks,
                             [&address](const Network& network) { return network.Contains(address); });
}

}  // namespace

/// A configured vehicle. The larger members are made with its first datagram.
struct GatewayPort::Truck {
  std::string id;
  LinkSettings settings;
  SenderLock lock;
  std::int64_t heard_ns = 0;
  std::int64_t frames_paid_until_ns = 0;  ///< When its frames so far would have ended at the highest rate.
  std::optional<Route> route;             ///< Of the last datagram accepted under the present configuration.
  std::optional<Endpoint> session;
  std::unique_ptr<can::Receiver> receiver;
  std::unique_ptr<VehicleFeed> feed;
  std::unique_ptr<ResultSender> results;
  bool waiting = false;

  // For Review().
  std::uint64_t datagrams_without_sample = 0;
  bool reported_no_samples = false;
  bool reported_rate = false;
  std::uint32_t reported_silent_parts = 0;
};

GatewayPort::GatewayPort(std::string name, Fleet& fleet, Reply reply)
    : name_(std::move(name)), fleet_(fleet), reply_(std::move(reply)), epoch_offset_ns_(EpochOffsetNs()) {}

GatewayPort::~GatewayPort() = default;

void GatewayPort::Configure(GatewayConfig config) {
  std::map<std::string, std::unique_ptr<Truck>> old_trucks = std::exchange(trucks_, {});
  std::erase_if(truck_by_session_,
                [&config](const auto& session) { return !config.links.contains(session.second->id); });
  std::erase_if(waiting_, [&config](const Truck* truck) { return !config.links.contains(truck->id); });
  for (const auto& [id, settings] : config.links) {
    std::unique_ptr<Truck>& truck = trucks_[id];
    if (const auto old = old_trucks.find(id); old != old_trucks.end()) truck = std::move(old->second);
    if (!truck) truck = std::make_unique<Truck>();
    // The sender may no longer be allowed, so nothing goes to it until it has been accepted again.
    truck->route.reset();
    if (truck->receiver && truck->settings != settings) {
      Flush(*truck);
      truck->receiver.reset();
    }
    if (!truck->receiver || config.results != config_.results) truck->results.reset();
    truck->id = id;
    truck->settings = settings;
  }
  config_ = std::move(config);

  only_truck_ = config_.only_vehicle.empty() ? nullptr : trucks_[config_.only_vehicle].get();
  truck_by_source_.clear();
  for (const auto& [source, id] : config_.vehicle_by_source) truck_by_source_[source] = trucks_[id].get();
  truck_by_stream_.clear();
  for (const auto& [stream_id, id] : config_.vehicle_by_stream)
    truck_by_stream_[stream_id] = trucks_[id].get();
}

bool GatewayPort::IsAllowed(const IpAddress& source) const {
  return truck_by_source_.empty() ? AnyContains(config_.allow, source) : truck_by_source_.contains(source);
}

GatewayPort::Truck* GatewayPort::FindTruck(const IpAddress& source, std::uint64_t stream_id) const {
  if (only_truck_ != nullptr) return only_truck_;
  if (!truck_by_source_.empty()) return truck_by_source_.at(source);
  const auto found = truck_by_stream_.find(stream_id);
  return found == truck_by_stream_.end() ? nullptr : found->second;
}

std::optional<Endpoint> GatewayPort::SourceBehindProxy(const Arrival& arrival, can::Datagram& bytes) const {
  if (const auto named = TakeProxyHeader(bytes)) return named;
  const auto session = truck_by_session_.find(arrival.route.remote);
  if (session == truck_by_session_.end() || arrival.time_ns - session->second->heard_ns > kSessionLifeNs)
    return {};
  const auto& sender = session->second->lock.Current();
  return sender ? std::optional(sender->endpoint) : std::nullopt;
}

void GatewayPort::DropUnknown(const Endpoint& source, std::string_view why) {
  ++counters_.unknown_sender_datagrams;
  stranger_log_.Log(LogLevel::kWarning, "gateway {}: dropped a datagram from {}: {}", name_,
                    source.ToString(), why);
}

void GatewayPort::Receive(const Arrival& arrival, const Arrival* upcoming) {
  ++counters_.received_datagrams;
  counters_.received_bytes += arrival.bytes.size();
  can::Datagram bytes = arrival.bytes;
  Endpoint source = arrival.route.remote;
  const bool proxied = AnyContains(config_.proxies, source.address);
  if (proxied) {
    const auto behind = SourceBehindProxy(arrival, bytes);
    if (!behind)
      return DropUnknown(source, "no PROXY header has named a known sender for this session of the proxy");
    // A session that starts at a port ends the one before it, whoever the new sender turns out to be.
    if (bytes.size() != arrival.bytes.size()) truck_by_session_.erase(source);
    source = *behind;
  }
  if (!IsAllowed(source.address)) return DropUnknown(source, "its address is not configured");

  const auto header = can::DecodeDatagram(config_.format, bytes, frames_);
  if (!header) {
    const bool oversized = bytes.size() > can::kMaxDatagramBytes;
    ++(oversized ? counters_.oversized_datagrams : counters_.malformed_datagrams);
    stranger_log_.Log(LogLevel::kWarning, "gateway {}: dropped a datagram from {}: it is {} format {}", name_,
                      source.ToString(), oversized ? "too long for" : "not in",
                      can::kWireFormatNames[static_cast<std::size_t>(config_.format)]);
    return;
  }
  Truck* truck = FindTruck(source.address, header->stream_id);
  if (truck == nullptr)
    return DropUnknown(source, fmt::format("stream id {:016X} is not configured", header->stream_id));

  const Sender sender{source, header->stream_id};
  const std::optional<Sender> previous = truck->lock.Current();
  if (!truck->lock.Admit(sender, arrival.time_ns, std::llround(config_.silent_after_s * 1e9))) {
    ++counters_.second_sender_datagrams;
    stranger_log_.Log(LogLevel::kWarning,
                      "gateway {}: dropped a datagram from {}: vehicle {} has another sender", name_,
                      source.ToString(), Quoted(truck->id));
    return;
  }
  if (previous != sender) {
    truck_log_.Log(LogLevel::kInfo, "gateway {}: vehicle {} sends from {}", name_, Quoted(truck->id),
                   source.ToString());
    truck->results.reset();
  }
  Accept(*truck, sender, arrival, proxied);
  if (!IsWithinRate(*truck, arrival.time_ns)) return;
  truck->receiver->Receive(bytes, *header, frames_, arrival.time_ns, samples_);
  const auto next = upcoming ? truck_by_source_.find(upcoming->route.remote.address) : truck_by_source_.end();
  Forward(*truck, next == truck_by_source_.end() ? nullptr : next->second);
}

/// One truck's flood must not take the thread from the others. A backlog may run ahead of the rate for a
/// while.
bool GatewayPort::IsWithinRate(Truck& truck, std::int64_t now_ns) {
  if (truck.frames_paid_until_ns > now_ns + kBurstNs) {
    ++counters_.excess_datagrams;
    truck_log_.Log(LogLevel::kWarning,
                   "gateway {}: vehicle {} sends more than max_frames_per_s, which is {:g}", name_,
                   Quoted(truck.id), config_.max_frames_per_s);
    return false;
  }
  const double cost_ns = static_cast<double>(frames_.size()) * 1e9 / config_.max_frames_per_s;
  truck.frames_paid_until_ns =
      std::max(truck.frames_paid_until_ns, now_ns) + static_cast<std::int64_t>(cost_ns);
  return true;
}

void GatewayPort::Accept(Truck& truck, const Sender& sender, const Arrival& arrival, bool proxied) {
  truck.heard_ns = arrival.time_ns;
  truck.route = arrival.route;
  ++truck.datagrams_without_sample;
  if (truck.session && (!proxied || truck.session != arrival.route.remote)) {
    const auto old = truck_by_session_.find(*truck.session);
    if (old != truck_by_session_.end() && old->second == &truck) truck_by_session_.erase(old);
    truck.session.reset();
  }
  if (proxied) {
    truck.session = arrival.route.remote;
    truck_by_session_[arrival.route.remote] = &truck;
  }

  const LinkSettings& link = truck.settings;
  if (!truck.feed) truck.feed = fleet_.OpenFeed(truck.id);
  if (!truck.receiver) {
    truck.receiver = std::make_unique<can::Receiver>(link.format, link.binding, link.sample_rate_hz,
                                                     link.reorder_wait_s, counters_);
  }
  if (config_.results) {
    if (config_.results->port != 0) truck.route->remote.port = config_.results->port;
    if (!truck.results)
      truck.results = std::make_unique<ResultSender>(*config_.results, link, sender.stream_id);
  }
}

/// Hands on `samples_`, which the truck's receiver has just filled.
void GatewayPort::Forward(Truck& truck, const Truck* next) {
  const std::span<const Sample> samples = samples_.Take(epoch_offset_ns_);
  if (!samples.empty()) truck.datagrams_without_sample = 0;
  if (!samples.empty() || truck.feed->IsWaiting()) {
    truck.feed->Push(samples, Clock::time_point(std::chrono::nanoseconds(truck.heard_ns)),
                     truck.results.get(), next ? next->feed.get() : nullptr);
    samples_.Clear();
    if (truck.results) {
      truck.results->Send(
          truck.heard_ns + epoch_offset_ns_ - kOldestResultNs, [this, &truck](can::Datagram datagram) {
            ++(truck.route && reply_(*truck.route, datagram) ? counters_.result_datagrams
                                                             : counters_.unsent_result_datagrams);
          });
    }
  }
  std::int64_t deadline_ns = truck.receiver->DeadlineNs();
  if (truck.feed->IsWaiting()) deadline_ns = std::min(deadline_ns, SteadyNowNs() + kLoadPollNs);
  if (deadline_ns == can::kNoDeadline) return;
  deadline_ns_ = std::min(deadline_ns_, deadline_ns);
  if (!std::exchange(truck.waiting, true)) waiting_.push_back(&truck);
}

void GatewayPort::Expire(std::int64_t now_ns) {
  if (now_ns < deadline_ns_) return;
  deadline_ns_ = can::kNoDeadline;
  for (Truck* truck : std::exchange(waiting_, {})) {
    truck->waiting = false;
    if (!truck->receiver) continue;
    truck->receiver->Expire(now_ns, frames_, samples_);
    Forward(*truck);
  }
}

void GatewayPort::Flush(Truck& truck) {
  truck.receiver->Flush(frames_, samples_);
  Forward(truck);
}

void GatewayPort::Flush() {
  for (const auto& [id, truck] : trucks_) {
    if (truck->receiver) Flush(*truck);
  }
}

void GatewayPort::Review() {
  // Samples are dated by the wall clock, so they follow when it is set, but not its every tremor.
  if (const std::int64_t offset_ns = EpochOffsetNs(); std::abs(offset_ns - epoch_offset_ns_) > kSecondNs) {
    epoch_offset_ns_ = offset_ns;
  }
  for (const auto& [id, truck] : trucks_) {
    if (truck->receiver) Review(*truck);
  }
}

void GatewayPort::Review(Truck& truck) {
  const auto warn = [this, &truck](const std::string& text) {
    truck_log_.Log(LogLevel::kWarning, "gateway {}: vehicle {} {}", name_, Quoted(truck.id), text);
  };
  const std::vector<can::Part>& parts = truck.settings.binding->parts;
  const can::SampleAssembler& assembler = truck.receiver->Assembler();

  constexpr std::uint64_t kSuspiciousDatagrams = 50;
  const bool no_samples = truck.datagrams_without_sample >= kSuspiciousDatagrams && !truck.waiting;
  if (!std::exchange(truck.reported_no_samples, no_samples) && no_samples) {
    warn(fmt::format("sends datagrams, but no samples; its DBC expects {}", parts[0].Description()));
  }
  const std::uint32_t silent = assembler.SilentParts();
  const std::uint32_t newly_silent = silent & ~std::exchange(truck.reported_silent_parts, silent);
  for (std::size_t part = 0; part < truck.settings.binding->pressure_parts; ++part) {
    if ((newly_silent >> part & 1) != 0) warn(fmt::format("does not send {}", parts[part].Description()));
  }
  const double rate_hz = assembler.UnexpectedRateHz();
  if (!std::exchange(truck.reported_rate, rate_hz > 0) && rate_hz > 0) {
    warn(fmt::format("sends about {:.0f} samples a second, but its profile's sample_rate_hz is {:g}", rate_hz,
                     truck.settings.sample_rate_hz));
  }
}

}  // namespace strutd::server::udp
