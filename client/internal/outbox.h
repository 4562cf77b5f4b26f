#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>

#include "client/internal/clock.h"
#include "client/internal/sample_queue.h"
#include "strutd/v1/estimator_service.pb.h"

namespace strutd::client {

/// The sender's side of the Estimate protocol for one vehicle. It sends the samples of a queue in order, as
/// the vehicle's history, and while that is behind it also sends the newest ones ahead.
///
///   oldest  | has its row, not saved | answered | in flight | to be sent again | waiting | open |  newest
///
/// An answered sample may still lack its row, which waits in the daemon's look-ahead.
class Outbox {
 public:
  /// What may be unanswered, and so what the daemon must keep the replies to. One batch may be larger.
  static constexpr std::size_t kWindowBatches = 32;
  static constexpr std::size_t kWindowSamples = 4096;

  struct Options {
    double period_s = 0;
    std::size_t batch_samples = 0;
    Clock::duration stale_after{};
    bool is_live = false;  ///< The source cannot wait, and its newest samples are the present.
  };

  struct Limits {
    double waiting_s = 0;  ///< It does not apply to a backlog on disk.
    std::size_t memory_bytes = 0;
    std::size_t disk_bytes = 0;
  };

  struct Answered {
    /// Rows at the reply's start that we have had, or that are of an earlier sender's samples.
    int skipped_rows = 0;
    std::size_t backlog_samples = 0;
    Clock::duration round_trip{};
  };

  Outbox(const Options& options, SampleQueue queue) : options_(options), queue_(std::move(queue)) {}

  /// Drops the oldest samples as far as the limits require, and counts those that were never sent. False if a
  /// source that can wait must do so.
  bool MakeRoom(const Limits& limits, std::uint64_t& overflowed_samples);
  /// True if it filled a batch.
  bool Append(const Sample& sample, Clock::time_point now);
  void Seal(Clock::time_point opened_by, Clock::time_point now) { queue_.Seal(opened_by, now); }
  void EndRecording(Clock::time_point now);

  /// Whether a batch of the history is ready, and the window has room for it.
  [[nodiscard]] bool CanSend();
  /// Whether that batch is backlog. If so, new samples go ahead from now on.
  bool CheckIfBehind(Clock::time_point now);
  /// Writes that batch but for its vehicle id, and returns its number of samples.
  std::size_t Send(Clock::time_point now, v1::SampleBatch& message);
  [[nodiscard]] bool CanSendAhead() const;
  /// As Send(), but 0 if no sample is new enough.
  std::size_t SendAhead(Clock::time_point now, v1::SampleBatch& message);

  /// Takes a whole reply that wire::CheckedRowCount() has passed.
  Answered Answer(const v1::EstimateBatch& reply, Clock::time_point now);
  /// Gives up a batch that the daemon refused, and returns how many samples get no row for it.
  std::size_t Refuse(const v1::Fault& fault);

  /// The stream was cut, or has lost the vehicle.
  void Detach();
  /// Goes on from where the daemon is. Returns how many samples would be sent again, but have been dropped.
  std::size_t Attach(const v1::VehicleAttached& attached);

  [[nodiscard]] std::uint64_t SenderId() const { return queue_.SenderId(); }
  [[nodiscard]] std::uint64_t ConfirmedSequence() const { return confirmed_sequence_; }
  [[nodiscard]] std::size_t BacklogSamplesInFlight() const;
  /// What is lost if the vehicle leaves now, which is nothing with a backlog on disk.
  [[nodiscard]] std::size_t SamplesAtRisk() const;
  [[nodiscard]] bool IsAllAnswered();
  [[nodiscard]] bool AwaitsSave() const { return is_durable_ && saved_end_ < answered_end_; }
  [[nodiscard]] bool IsEnding() const { return ending_; }
  /// Whether the end of the recording has been answered.
  [[nodiscard]] bool HasEnded() const { return end_is_numbered_ && answered_ == batches_.size(); }

 private:
  struct Batch {
    v1::SampleBatch message;
    std::size_t size = 0;  ///< 0 in the batch that ends the recording.
    Clock::time_point ready_at;
    Clock::time_point sent_at;
    bool lost_samples = false;  ///< The daemon dropped some as out of order.
  };

  /// The one that holds the first sample that is in no batch, or null.
  const SampleQueue::Chunk* NextChunk();
  [[nodiscard]] bool IsBacklog(std::uint64_t first, Clock::time_point ready_at, Clock::time_point now) const;
  void NumberNextBatch(Clock::time_point now);
  /// Forgets the answered samples up to the first one at `time_ns`. True if that one had no row before.
  bool Settle(std::int64_t time_ns);
  /// Forgets this many samples of the oldest batch. True if the last of them had no row before.
  bool SettleOldest(std::size_t count);
  std::size_t Rewind(std::uint64_t first_unknown_to_daemon);
  [[nodiscard]] std::size_t SamplesIn(std::size_t begin, std::size_t end) const;

  const Options options_;
  SampleQueue queue_;

  std::deque<Batch> batches_;  ///< Answered, in flight, and to be sent again.
  std::size_t answered_ = 0;   ///< This and the next are where the first two stretches end.
  std::size_t sent_ = 0;
  std::size_t settled_ = 0;  ///< Samples at the start of the first batch that have their row.
  std::uint64_t next_sequence_ = 1;
  std::uint64_t confirmed_sequence_ = 0;

  // Each is the number of the first sample that is not so.
  std::uint64_t saved_end_ = 1;
  std::uint64_t row_end_ = 1;
  std::uint64_t answered_end_ = 1;
  std::uint64_t refused_end_ = 1;
  std::uint64_t batched_end_ = 1;
  std::uint64_t ahead_end_ = 1;

  std::size_t ahead_in_flight_ = 0;
  std::int64_t last_row_time_ns_ = 0;
  Clock::time_point ended_at_;
  bool was_attached_ = false;
  bool is_durable_ = false;
  bool is_behind_ = false;
  bool has_own_rows_ = false;
  bool ending_ = false;
  bool end_is_numbered_ = false;
};

}  // namespace strutd::client
