#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "core/can/assembler.h"
#include "server/inputs/gateway/datagram_io.h"
#include "server/inputs/gateway/gateway_config.h"
#include "server/inputs/gateway/gateway_metrics.h"
#include "server/inputs/gateway/sender_lock.h"
#include "server/support/log/log.h"

namespace strutd::server {
class Fleet;
}

namespace strutd::server::udp {

/// All that lies behind one [[gateway]] socket: it tells whose each datagram is, feeds that truck's samples
/// to the fleet and returns its results. One thread owns it. Times are on the steady clock.
class GatewayPort {
 public:
  /// False if the datagram could not be sent.
  using Reply = std::function<bool(const Route&, can::Datagram)>;

  /// `name` is the port's in the log.
  GatewayPort(std::string name, Fleet& fleet, Reply reply);
  ~GatewayPort();

  /// Trucks whose LinkSettings stay the same carry on undisturbed.
  void Configure(GatewayConfig config);

  /// `upcoming` is the datagram after it, if that is known.
  void Receive(const Arrival& arrival, const Arrival* upcoming);

  /// When to call Expire(), or can::kNoDeadline.
  [[nodiscard]] std::int64_t DeadlineNs() const { return deadline_ns_; }
  /// Every datagram that arrived before `now_ns` must have been received.
  void Expire(std::int64_t now_ns);
  /// Passes on whatever is waiting for a late datagram.
  void Flush();

  /// Logs what is amiss with the trucks' data. Call it about once a second.
  void Review();

  [[nodiscard]] GatewayCounters& Counters() { return counters_; }

 private:
  struct Truck;

  [[nodiscard]] bool IsAllowed(const IpAddress& source) const;
  [[nodiscard]] Truck* FindTruck(const IpAddress& source, std::uint64_t stream_id) const;
  [[nodiscard]] std::optional<Endpoint> SourceBehindProxy(const Arrival& arrival, can::Datagram& bytes) const;
  void DropUnknown(const Endpoint& source, std::string_view why);
  [[nodiscard]] bool IsWithinRate(Truck& truck, std::int64_t now_ns);
  void Accept(Truck& truck, const Sender& sender, const Arrival& arrival, bool proxied);
  void Forward(Truck& truck, const Truck* next = nullptr);
  void Flush(Truck& truck);
  void Review(Truck& truck);

  std::string name_;
  Fleet& fleet_;
  Reply reply_;
  GatewayConfig config_;
  GatewayCounters counters_;
  std::map<std::string, std::unique_ptr<Truck>> trucks_;  ///< By vehicle.
  Truck* only_truck_ = nullptr;
  std::unordered_map<IpAddress, Truck*, AddressHash> truck_by_source_;
  std::unordered_map<std::uint64_t, Truck*> truck_by_stream_;
  /// By the proxy's own address and port. A truck has at most one session.
  std::unordered_map<Endpoint, Truck*, AddressHash> truck_by_session_;
  std::vector<Truck*> waiting_;
  std::int64_t deadline_ns_ = can::kNoDeadline;
  std::int64_t epoch_offset_ns_;
  std::vector<can::Frame> frames_;
  can::SampleList samples_;
  LogLimiter stranger_log_;
  LogLimiter truck_log_;
};

}  // namespace strutd::server::udp
