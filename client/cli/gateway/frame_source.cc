#include "client/cli/gateway/frame_source.h"

#include <algorithm>
#include <cmath>

#include "core/can/sample_encoder.h"

namespace strutd::gateway {

FrameSource::FrameSource(SampleReader& reader, std::shared_ptr<const can::Binding> binding)
    : reader_(reader), binding_(std::move(binding)) {
  ReadAhead();
}

void FrameSource::TakeUntil(std::int64_t end_ns, std::vector<can::Frame>& frames) {
  frames.clear();
  for (; !ended_ && due_ns_ < end_ns; ReadAhead()) frames.insert(frames.end(), ahead_.begin(), ahead_.end());
}

void FrameSource::ReadAhead() {
  ahead_.clear();
  can::FrameReader* log = reader_.Frames();
  Sample sample;
  ended_ = log != nullptr ? !log->NextFrame(ahead_.emplace_back()) : !reader_.Next(sample);
  if (ended_) return;

  const double period_ns = 1e9 / reader_.SampleRateHz();
  const std::int64_t time_ns = log != nullptr ? ahead_[0].time_ns : sample.time_ns;
  if (time_ns == can::kNoTime) {
    if (binding_->parts[0].Matches(ahead_[0])) due_ns_ += std::llround(period_ns);
    return;
  }
  // Jitter does not add up, and a clock that was set is followed without waiting for it.
  constexpr double kLongestStepBackNs = 1e9;
  constexpr double kLongestPauseNs = 10e9;
  const double step_ns = newest_time_ns_ == can::kNoTime
                             ? 0
                             : static_cast<double>(static_cast<long double>(time_ns) - newest_time_ns_);
  if (step_ns >= 0 || step_ns < -kLongestStepBackNs) newest_time_ns_ = time_ns;
  const double pause_ns = std::clamp(step_ns, 0.0, kLongestPauseNs);
  due_ns_ += std::llround(pause_ns);
  if (log != nullptr) return;

  // The truck's counter would have run on through a gap in the recording.
  constexpr double kGapPeriods = 1.75;
  if (pause_ns > kGapPeriods * period_ns) samples_ += std::llround(pause_ns / period_ns) - 1;
  can::EncodeSample(*binding_, sample, samples_++, ahead_);
}

}  // namespace strutd::gateway
