#pragma once

#include <cstddef>
#include <cstdint>

#include "server/fleet/sample_run.h"

namespace strutd::server {

/// How far a vehicle's history reaches, and so which samples it has had. A sender that numbers its samples is
/// judged by the numbers. Any other is judged by its times, but only as it attaches: a step back later on is
/// a clock that was set.
class Progress {
 public:
  [[nodiscard]] bool IsOf(std::uint64_t sender_id) const { return sender_id != 0 && sender_id == sender_id_; }
  /// Whether the claim begins a recording, to which nothing earlier belongs. Senders also set `restart` when
  /// they reconnect.
  [[nodiscard]] bool IsReplay(const Claim& claim) const {
    return claim.restart && !IsOf(claim.sender_id) && claim.confirmed_sequence == 0;
  }

  /// For a claim that does not simply resume its exchange.
  void Attach(const Claim& claim);

  /// How many samples at the start of the run the history has had.
  [[nodiscard]] std::size_t CountRepeats(const SampleRun& run);
  /// Whether a sample is so little before the last that it merely arrived late.
  [[nodiscard]] bool IsJustLate(std::int64_t time_ns) const;
  /// Takes note of a run, whose first `repeats` samples are old.
  void Advance(const SampleRun& run, std::size_t repeats);
  /// The batch with this sequence number has ended the recording.
  void End(std::uint64_t sequence);

  /// The number of the sender's last sample, or 0.
  [[nodiscard]] std::uint64_t LastSample() const { return last_sample_; }
  [[nodiscard]] bool IsRecording() const { return recording_; }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(sender_id_, last_sample_, end_sequence_, since_ns_, through_ns_, has_span_, ended_, recording_);
  }

 private:
  enum class Suspect : std::uint8_t { kNobody, kNewSender, kResending };

  [[nodiscard]] bool IsInSpan(std::int64_t time_ns) const {
    return has_span_ && time_ns >= since_ns_ && time_ns <= through_ns_;
  }
  [[nodiscard]] bool LooksResent(std::int64_t time_ns, Lane lane) const;

  std::uint64_t sender_id_ = 0;
  std::uint64_t last_sample_ = 0;
  std::uint64_t end_sequence_ = 0;
  // The times that have been seen since the clock last went back.
  std::int64_t since_ns_ = 0;
  std::int64_t through_ns_ = 0;
  bool has_span_ = false;
  bool ended_ = false;
  bool recording_ = false;
  Suspect suspect_ = Suspect::kNobody;
};

}  // namespace strutd::server
