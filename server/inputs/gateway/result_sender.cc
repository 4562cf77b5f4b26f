#include "server/inputs/gateway/result_sender.h"

#include "core/can/results.h"

namespace strutd::server::udp {

ResultSender::ResultSender(const ResultSettings& settings, const LinkSettings& link,
                           std::uint64_t gateway_stream_id)
    : first_id_(settings.first_id),
      most_frames_(can::MostFramesAccepted(link.format)),
      thinner_(settings.rate_hz < link.sample_rate_hz ? settings.rate_hz : 0),
      writer_(link.format, settings.stream_id.value_or(gateway_stream_id)) {}

void ResultSender::OnEstimate(const Estimate& estimate) {
  thinner_.Push(estimate,
                [this](const Estimate& row) { can::EncodeResults(row, first_id_, counter_++, frames_); });
}

void ResultSender::Send(std::int64_t oldest_ns, const std::function<void(can::Datagram)>& send) {
  for (const can::Frame& frame : frames_) {
    if (frame.time_ns < oldest_ns || (writer_.FrameCount() < most_frames_ && writer_.Add(frame))) continue;
    send(writer_.Finish());
    writer_.Add(frame);
  }
  if (!writer_.Empty()) send(writer_.Finish());
  frames_.clear();
}

}  // namespace strutd::server::udp
