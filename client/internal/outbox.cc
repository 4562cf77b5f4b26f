#include "client/internal/outbox.h"

#include <algorithm>
#include <utility>

#include "proto/batch_times.h"

namespace strutd::client {
namespace {

/// Large enough to catch up over a slow link, and far below the daemon's limit on a batch.
constexpr std::size_t kBacklogBatchSamples = 256;
/// The look-ahead holds at most 200 samples. More pile up only under heavy thinning or a stuck clock.
constexpr std::size_t kMaxAnsweredSamples = 4096;
/// What goes ahead begins this far back, so that the second estimator has warmed up when it reaches the
/// present.
constexpr double kAheadRunUpS = 3;
/// Live batches that have waited this long are joined too, or a short outage would take many round trips.
constexpr auto kJoinAfter = std::chrono::milliseconds(250);
/// How much is kept in memory for a daemon whose store has stopped.
constexpr double kLongestUnsavedS = 1800;

}  // namespace

bool Outbox::MakeRoom(const Limits& limits, std::uint64_t& overflowed_samples) {
  queue_.SetDiskLimit(limits.disk_bytes);
  const bool in_memory = !queue_.HasFiles();
  while (!in_memory && queue_.MemoryBytes() > limits.memory_bytes) {
    if (!options_.is_live && CanSend()) return false;
    overflowed_samples += queue_.ForgetUnwritten(batched_end_);
  }
  const auto exceeds = [this](std::uint64_t samples, double limit_s) {
    return samples > options_.batch_samples && static_cast<double>(samples) > limit_s / options_.period_s;
  };
  const auto most_unsaved = static_cast<std::uint64_t>(kLongestUnsavedS / options_.period_s);
  if (in_memory && row_end_ > saved_end_ + most_unsaved) queue_.ForgetBefore(row_end_ - most_unsaved);

  while (true) {
    const std::uint64_t waiting = queue_.End() - batched_end_;
    const bool too_long = in_memory && exceeds(waiting, limits.waiting_s);
    if (!too_long && queue_.MemoryBytes() <= limits.memory_bytes && !queue_.IsOverDiskLimit()) return true;
    const SampleQueue::Chunk* oldest = queue_.Find(0);
    const std::uint64_t end = oldest != nullptr ? oldest->end : queue_.End();
    if (too_long || end > row_end_) {
      if (!exceeds(waiting, 0)) return true;
      if (!options_.is_live) return false;
    }
    if (oldest != nullptr && end > batched_end_)
      overflowed_samples += end - std::max(oldest->first, batched_end_);
    batched_end_ = std::max(batched_end_, end);
    queue_.ForgetBefore(end);
  }
}

bool Outbox::Append(const Sample& sample, Clock::time_point now) {
  if (queue_.Append(sample, now) < options_.batch_samples) return false;
  queue_.Seal(Clock::time_point::max(), now);
  return true;
}

void Outbox::EndRecording(Clock::time_point now) {
  if (std::exchange(ending_, true)) return;
  queue_.Seal(Clock::time_point::max(), now);
  ended_at_ = now;
}

const SampleQueue::Chunk* Outbox::NextChunk() {
  const SampleQueue::Chunk* chunk = queue_.Find(batched_end_);
  if (chunk != nullptr) batched_end_ = std::max(batched_end_, chunk->first);
  return chunk;
}

bool Outbox::CanSend() {
  std::size_t size = 0;
  if (sent_ < batches_.size()) {
    size = batches_[sent_].size;
  } else if (const SampleQueue::Chunk* chunk = NextChunk()) {
    size = chunk->end - chunk->first;
  } else if (!ending_ || end_is_numbered_) {
    return false;
  }
  if (sent_ == answered_) return true;
  return sent_ - answered_ < kWindowBatches && SamplesIn(answered_, sent_) + size <= kWindowSamples;
}

bool Outbox::IsBacklog(std::uint64_t first, Clock::time_point ready_at, Clock::time_point now) const {
  return first < ahead_end_ || ready_at <= now - options_.stale_after;
}

bool Outbox::CheckIfBehind(Clock::time_point now) {
  if (sent_ < batches_.size() && batches_[sent_].size != 0) {
    is_behind_ = IsBacklog(batches_[sent_].message.first_sample(), batches_[sent_].ready_at, now);
  } else if (const SampleQueue::Chunk* chunk = NextChunk()) {
    is_behind_ = IsBacklog(batched_end_, chunk->ready_at, now);
  } else {
    is_behind_ = false;
  }
  return is_behind_;
}

std::size_t Outbox::Send(Clock::time_point now, v1::SampleBatch& message) {
  if (sent_ == batches_.size()) NumberNextBatch(now);
  Batch& batch = batches_[sent_++];
  batch.sent_at = now;
  batch.message.set_confirmed_sequence(confirmed_sequence_);
  batch.message.set_backlog(
      IsBacklog(batch.size != 0 ? batch.message.first_sample() : queue_.End(), batch.ready_at, now));
  message.MergeFrom(batch.message);
  if (is_behind_) CheckIfBehind(now);
  return batch.size;
}

void Outbox::NumberNextBatch(Clock::time_point now) {
  const std::size_t room = kWindowSamples - std::min(kWindowSamples, SamplesIn(answered_, sent_));
  Batch& batch = batches_.emplace_back();
  if (const SampleQueue::Chunk* chunk = NextChunk()) {
    const std::uint64_t first = batched_end_;
    batch.ready_at = chunk->ready_at;
    const bool is_backlog = IsBacklog(first, chunk->ready_at, now);
    const auto joins = [&](const SampleQueue::Chunk& next) {
      if (next.end - first > std::min(room, kBacklogBatchSamples)) return false;
      return is_backlog ? IsBacklog(next.first, next.ready_at, now)
                        : options_.is_live && next.ready_at <= now - kJoinAfter;
    };
    batched_end_ = queue_.Read(first, joins, batch.message);
    batch.size = batched_end_ - first;
  } else {
    batch.message.set_period_s(options_.period_s);
    batch.message.set_end_of_recording(true);
    batch.ready_at = ended_at_;
    end_is_numbered_ = true;
  }
  batch.message.set_sequence(next_sequence_++);
}

bool Outbox::CanSendAhead() const {
  // A second's worth of the usual batches; a link that holds more is better spared them.
  constexpr std::size_t kMostInFlight = 40;
  return is_behind_ && is_durable_ && options_.is_live && ahead_end_ < queue_.End() &&
         ahead_in_flight_ < kMostInFlight;
}

std::size_t Outbox::SendAhead(Clock::time_point now, v1::SampleBatch& message) {
  const std::uint64_t run_up =
      std::max(static_cast<std::size_t>(kAheadRunUpS / options_.period_s), std::size_t{1});
  const Clock::time_point too_old = now - std::min(options_.stale_after, ToDuration(kAheadRunUpS));
  const SampleQueue::Chunk* chunk =
      queue_.Find(std::max(ahead_end_, queue_.End() - std::min(queue_.End(), run_up)));
  while (chunk != nullptr && chunk->ready_at <= too_old) chunk = queue_.Find(chunk->end);
  if (chunk == nullptr) {
    ahead_end_ = queue_.End();
    return 0;
  }
  const std::uint64_t first = chunk->first;
  v1::SampleBatch samples;
  ahead_end_ = queue_.Read(
      first, [first](const SampleQueue::Chunk& next) { return next.end - first <= kBacklogBatchSamples; },
      samples);
  message.MergeFrom(samples);
  message.set_ahead(true);
  message.set_sequence(first);  // Any but 0, which is how an attachment's fault is known.
  message.set_confirmed_sequence(confirmed_sequence_);
  ++ahead_in_flight_;
  return ahead_end_ - first;
}

Outbox::Answered Outbox::Answer(const v1::EstimateBatch& reply, Clock::time_point now) {
  Answered answered;
  if (reply.ahead()) {
    if (ahead_in_flight_ > 0) --ahead_in_flight_;
    return answered;
  }
  if (reply.sequence() != 0 && reply.sequence() <= confirmed_sequence_)
    return {.skipped_rows = reply.flags_size()};
  confirmed_sequence_ = std::max(confirmed_sequence_, reply.sequence());
  for (; answered_ < sent_ && batches_[answered_].message.sequence() <= confirmed_sequence_; ++answered_) {
    Batch& batch = batches_[answered_];
    batch.lost_samples = reply.dropped_samples() != 0;
    answered_end_ = std::max(answered_end_, batch.message.first_sample() + batch.size);
    if (batch.message.backlog()) answered.backlog_samples += batch.size;
    answered.round_trip = now - batch.sent_at;
  }

  for (int row = 0; row < reply.flags_size(); ++row) {
    last_row_time_ns_ = wire::RowTimeNs(reply, row);
    has_own_rows_ = Settle(last_row_time_ns_) || has_own_rows_;
    if (!has_own_rows_) ++answered.skipped_rows;
  }
  while (answered_ > 1 && SamplesIn(1, answered_) > kMaxAnsweredSamples) SettleOldest(batches_.front().size);

  // Release 0.1 saves nothing, so a sample is done with once it has its row.
  saved_end_ = std::max(saved_end_, is_durable_ ? reply.saved_through_sample() + 1 : row_end_);
  queue_.ForgetBefore(std::min(saved_end_, row_end_));
  if (HasEnded()) queue_.Erase();
  return answered;
}

bool Outbox::Settle(std::int64_t time_ns) {
  for (std::size_t index = 0; index < answered_; ++index) {
    for (std::size_t row = index == 0 ? settled_ : 0; row < batches_[index].size; ++row) {
      if (wire::RowTimeNs(batches_[index].message, static_cast<int>(row)) != time_ns) continue;
      for (std::size_t earlier = 0; earlier < index; ++earlier) SettleOldest(batches_.front().size);
      return SettleOldest(row + 1);
    }
  }
  return false;
}

bool Outbox::SettleOldest(std::size_t count) {
  const std::uint64_t end = batches_.front().message.first_sample() + count;
  settled_ = count;
  if (count == batches_.front().size) {
    batches_.pop_front();
    --answered_;
    --sent_;
    settled_ = 0;
  }
  return std::exchange(row_end_, std::max(row_end_, end)) < end;
}

std::size_t Outbox::Refuse(const v1::Fault& fault) {
  if (fault.ahead()) {
    if (ahead_in_flight_ > 0) --ahead_in_flight_;
    return 0;
  }
  const auto in_flight_end = batches_.begin() + sent_;
  const auto refused =
      std::find_if(batches_.begin() + answered_, in_flight_end,
                   [&fault](const Batch& batch) { return batch.message.sequence() == fault.sequence(); });
  if (refused == in_flight_end) return 0;
  const std::uint64_t end = refused->message.first_sample() + refused->size;
  const std::uint64_t first_new = std::max({refused->message.first_sample(), row_end_, refused_end_});
  refused_end_ = std::max(refused_end_, end);
  batches_.erase(refused);
  --sent_;
  return end - std::min(first_new, end);
}

void Outbox::Detach() {
  sent_ = answered_;
  ahead_in_flight_ = 0;
  ahead_end_ = 1;
  is_behind_ = false;
}

std::size_t Outbox::Attach(const v1::VehicleAttached& attached) {
  is_durable_ = attached.durable();
  const std::uint64_t known_end = std::min(attached.last_sample(), queue_.End() - 1) + 1;
  if (!std::exchange(was_attached_, true)) {
    // Whatever the daemon has of ours is from an earlier process, whose rows nobody awaits.
    row_end_ = answered_end_ = known_end;
    batched_end_ = std::max(batched_end_, known_end);
    if (attached.resumed()) confirmed_sequence_ = attached.last_sequence();
    next_sequence_ = confirmed_sequence_ + 1;
    return 0;
  }
  return attached.resumed() ? 0 : Rewind(is_durable_ ? known_end : queue_.End());
}

std::size_t Outbox::Rewind(std::uint64_t first_unknown_to_daemon) {
  // A sample that was dropped as a repeat would be the first, and so welcome, to a daemon with no state.
  while (has_own_rows_ && answered_ != 0 && batches_.front().lost_samples &&
         wire::RowTimeNs(batches_.front().message, static_cast<int>(settled_)) <= last_row_time_ns_) {
    SettleOldest(settled_ + 1);
  }
  const SampleQueue::Chunk* oldest = queue_.Find(0);
  const std::uint64_t kept_from = oldest != nullptr ? oldest->first : queue_.End();
  std::size_t dropped = 0;
  for (const Batch& batch : batches_) {
    const std::uint64_t end = std::min(batch.message.first_sample() + batch.size, kept_from);
    dropped += end - std::min(std::max(batch.message.first_sample(), row_end_), end);
  }

  batched_end_ = std::max(kept_from, std::min(row_end_, first_unknown_to_daemon));
  saved_end_ = std::min(saved_end_, first_unknown_to_daemon);
  answered_end_ = std::min(answered_end_, first_unknown_to_daemon);
  batches_.clear();
  answered_ = sent_ = settled_ = 0;
  has_own_rows_ = end_is_numbered_ = false;
  // Confirming a number that no node has seen keeps one that holds our older state from resuming it.
  if (next_sequence_ > 1) confirmed_sequence_ = next_sequence_++;
  return dropped;
}

std::size_t Outbox::BacklogSamplesInFlight() const {
  std::size_t count = 0;
  for (std::size_t index = answered_; index < sent_; ++index) {
    if (batches_[index].message.backlog()) count += batches_[index].size;
  }
  return count;
}

std::size_t Outbox::SamplesAtRisk() const {
  if (queue_.HasFiles()) return 0;
  std::size_t count =
      queue_.End() - std::min(queue_.End(), std::max(batched_end_, row_end_)) + queue_.OpenSamples();
  for (const Batch& batch : batches_) {
    const std::uint64_t end = batch.message.first_sample() + batch.size;
    count += std::min<std::uint64_t>(batch.size, end - std::min(row_end_, end));
  }
  return count;
}

bool Outbox::IsAllAnswered() {
  return answered_ == batches_.size() && queue_.OpenSamples() == 0 && NextChunk() == nullptr;
}

std::size_t Outbox::SamplesIn(std::size_t begin, std::size_t end) const {
  std::size_t count = 0;
  for (std::size_t index = begin; index < end; ++index) count += batches_[index].size;
  return count;
}

}  // namespace strutd::client
