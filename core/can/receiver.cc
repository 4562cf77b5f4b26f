#include "core/can/receiver.h"

#include <algorithm>

namespace strutd::can {

Receiver::Receiver(WireFormat format, std::shared_ptr<const Binding> binding, double rate_hz, double wait_s,
                   Counters& counters)
    : format_(format),
      binding_(*binding),
      counters_(counters),
      assembler_(std::move(binding), rate_hz,
                 SequenceBits(format) != 0 ? SampleAssembler::Source::kOrderedDatagrams
                                           : SampleAssembler::Source::kUnorderedDatagrams,
                 wait_s, counters) {
  if (SequenceBits(format) != 0) resequencer_.emplace(SequenceBits(format), wait_s, counters);
}

void Receiver::Receive(Datagram datagram, const DatagramHeader& header, std::vector<Frame>& frames,
                       std::int64_t arrival_ns, SampleList& out) {
  if (resequencer_) {
    if (resequencer_->Admit(header.sequence, datagram, arrival_ns))
      assembler_.Push(frames, {arrival_ns}, out);
    ReleaseHeld(arrival_ns, frames, out);
  } else if (IsRepeat(datagram, frames)) {
    ++counters_.duplicate_datagrams;
  } else {
    assembler_.Push(frames, {arrival_ns}, out);
  }
}

/// Without a sequence number, equal bytes mark a duplicate only if a truck at rest would not send them twice.
bool Receiver::IsRepeat(Datagram datagram, const std::vector<Frame>& frames) {
  const std::size_t fingerprint = Fingerprint(datagram);
  if (std::ranges::find(recent_fingerprints_, fingerprint) == recent_fingerprints_.end()) {
    recent_fingerprints_[datagrams_++ % recent_fingerprints_.size()] = fingerprint;
    return false;
  }
  return !frames.empty() && (frames[0].time_ns != kNoTime || PressuresVary(frames));
}

bool Receiver::PressuresVary(const std::vector<Frame>& frames) const {
  for (const Part& part : binding_.parts) {
    for (const BoundSignal& signal : part.pressures) {
      std::optional<std::uint64_t> previous;
      for (const Frame& frame : frames) {
        if (!part.Matches(frame) || frame.size < signal.codec.BytesNeeded()) continue;
        const std::uint64_t raw = signal.codec.ReadRaw(frame.Bytes());
        if (previous.value_or(raw) != raw) return true;
        previous = raw;
      }
    }
  }
  return false;
}

void Receiver::ReleaseHeld(std::int64_t now_ns, std::vector<Frame>& frames, SampleList& out) {
  if (!resequencer_) return;
  while (const auto held = resequencer_->Release(now_ns)) {
    if (DecodeDatagram(format_, held->bytes, frames)) assembler_.Push(frames, held->delivery, out);
  }
}

std::int64_t Receiver::DeadlineNs() const {
  return resequencer_ ? resequencer_->DeadlineNs() : assembler_.DeadlineNs();
}

void Receiver::Expire(std::int64_t now_ns, std::vector<Frame>& frames, SampleList& out) {
  ReleaseHeld(now_ns, frames, out);
  assembler_.Expire(now_ns, out);
}

void Receiver::Flush(std::vector<Frame>& frames, SampleList& out) {
  ReleaseHeld(kNoDeadline, frames, out);
  assembler_.Flush(out);
}

}  // namespace strutd::can
