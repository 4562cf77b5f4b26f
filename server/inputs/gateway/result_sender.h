#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "core/can/wire.h"
#include "core/pipeline/pipeline.h"
#include "core/pipeline/thinning.h"
#include "server/inputs/gateway/gateway_config.h"

namespace strutd::server::udp {

/// Turns one truck's estimates into datagrams of result frames, at the configured rate.
class ResultSender : public PipelineSink {
 public:
  ResultSender(const ResultSettings& settings, const LinkSettings& link, std::uint64_t gateway_stream_id);

  void OnEstimate(const Estimate& estimate) override;

  /// Passes on the frames since the last call, but not those from before `oldest_ns`: the truck would take
  /// them for the present.
  void Send(std::int64_t oldest_ns, const std::function<void(can::Datagram)>& send);

 private:
  std::uint32_t first_id_;
  std::size_t most_frames_;  ///< In a datagram.
  Thinner thinner_;
  can::DatagramWriter writer_;
  std::uint8_t counter_ = 0;
  std::vector<can::Frame> frames_;
};

}  // namespace strutd::server::udp
