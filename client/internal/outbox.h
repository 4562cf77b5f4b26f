#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <vector>

#include "client/internal/clock.h"
#include "core/estimate/sample.h"
#include "strutd/v1/estimate.pb.h"

namespace strutd::client {

/// One vehicle's samples, from when they are pushed until they have an estimate. An answered batch is not yet
/// done with: its last samples wait in the daemon's look-ahead, and would be lost with the daemon.
///
///   oldest  | answered | in flight | to be sent again | waiting | open |  newest
class Outbox {
 public:
  /// What may be unanswered, and so what the daemon must keep the replies to. One batch may be larger.
  static constexpr std::size_t kWindowBatches = 32;
  static constexpr std::size_t kWindowSamples = 4096;

  Outbox(double period_s, std::size_t batch_samples) : period_s_(period_s), batch_samples_(batch_samples) {}

  /// Every sample has the same number of pressures. True if it filled a batch.
  bool Append(const Sample& sample, Clock::time_point now);
  /// Closes the open batch if its first sample came at or before `opened_by`.
  void Seal(Clock::time_point opened_by, Clock::time_point now);
  void EndRecording(Clock::time_point now);
  /// The samples of the oldest waiting batch, which is dropped. There must be one.
  std::size_t DropOldest();

  /// Whether a batch is ready, and the window has room for it.
  [[nodiscard]] bool CanSend() const;
  /// When the batch that Send() would write became ready.
  [[nodiscard]] Clock::time_point NextReadyAt() const { return batches_[sent_].ready_at; }
  /// Writes the next batch but for its vehicle id, and returns its number of samples. Those that were ready
  /// by `stale_before` are marked as backlog, and joined into larger batches.
  std::size_t Send(Clock::time_point stale_before, v1::SampleBatch& message);

  /// Takes a reply that wire::CheckedRowCount() has passed. Returns how many rows to skip at its start: those
  /// that we have had, and those of an earlier sender's samples, which were left in the look-ahead.
  int Answer(const v1::EstimateBatch& reply);
  /// Forgets a batch that the daemon refused, and returns its number of samples.
  std::size_t Refuse(std::uint64_t sequence);

  /// After a cut, the unanswered batches go out again as they were.
  void Resume();
  /// The daemon has no state of ours: start again from the first sample that has no estimate.
  void Rewind();

  [[nodiscard]] std::uint64_t ConfirmedSequence() const { return confirmed_sequence_; }
  /// In closed batches that have never been sent.
  [[nodiscard]] std::size_t WaitingSamples() const { return waiting_samples_; }
  [[nodiscard]] std::size_t BacklogSamplesInFlight() const;
  [[nodiscard]] std::size_t SamplesWithoutEstimate() const;
  [[nodiscard]] bool IsEnding() const { return ending_; }
  /// Whether the end of the recording has been answered.
  [[nodiscard]] bool HasEnded() const { return ending_ && answered_ == batches_.size(); }

 private:
  struct Batch {
    std::vector<std::int64_t> times_ns;  ///< Empty in the batch that ends the recording.
    std::vector<float> values;           ///< By row: temperature, speed, lateral acceleration, pressures.
    Clock::time_point ready_at;          ///< While it is open, when its first sample came.
    std::uint64_t sequence = 0;
    bool backlog = false;
    bool lost_samples = false;  ///< The daemon dropped some as out of order.

    [[nodiscard]] std::size_t Size() const { return times_ns.size(); }
  };

  void JoinStaleBatches(Clock::time_point stale_before);
  void Write(const Batch& batch, v1::SampleBatch& message) const;
  /// Forgets the answered samples up to the first one at `time_ns`. False if there is none.
  bool Settle(std::int64_t time_ns);
  void PopAnswered();
  [[nodiscard]] std::size_t SamplesIn(std::size_t begin, std::size_t end) const;

  const double period_s_;
  const std::size_t batch_samples_;

  std::deque<Batch> batches_;
  Batch open_;
  // Where the first three stretches of batches_ end.
  std::size_t answered_ = 0;
  std::size_t sent_ = 0;
  std::size_t numbered_ = 0;
  std::size_t settled_ = 0;  ///< Samples at the start of the first batch that have their estimate.
  std::size_t waiting_samples_ = 0;

  std::uint64_t next_sequence_ = 1;
  std::uint64_t confirmed_sequence_ = 0;
  std::int64_t last_row_time_ns_ = 0;
  bool has_own_rows_ = false;
  bool ending_ = false;
};

}  // namespace strutd::client
