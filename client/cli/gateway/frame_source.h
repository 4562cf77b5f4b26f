#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "core/can/binding.h"
#include "core/can/frame.h"
#include "core/signals/sample_reader.h"

namespace strutd::gateway {

/// One truck's bus traffic over time: a CAN log's own frames, or those that encode a recording's samples.
class FrameSource {
 public:
  FrameSource(SampleReader& reader, std::shared_ptr<const can::Binding> binding);

  /// Replaces `frames` with those not yet taken that are due before `end_ns`, counted from the first.
  void TakeUntil(std::int64_t end_ns, std::vector<can::Frame>& frames);

  [[nodiscard]] bool Ended() const { return ended_; }

 private:
  void ReadAhead();

  SampleReader& reader_;
  std::shared_ptr<const can::Binding> binding_;
  std::vector<can::Frame> ahead_;  ///< The next frame, or the next sample's.
  std::int64_t due_ns_ = 0;
  std::int64_t newest_time_ns_ = can::kNoTime;
  std::uint64_t samples_ = 0;
  bool ended_ = false;
};

}  // namespace strutd::gateway
