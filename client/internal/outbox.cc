#include "client/internal/outbox.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "proto/batch_times.h"

namespace strutd::client {
namespace {

constexpr std::size_t kOptionalInputs = 3;
/// Large enough to catch up over a slow link, and far below the daemon's limit on a batch.
constexpr std::size_t kBacklogBatchSamples = 256;
/// The look-ahead holds at most 200 samples. More pile up only under heavy thinning or a stuck clock.
constexpr std::size_t kMaxAnsweredSamples = 4096;

/// Writes every `stride`th value as the API wants an optional input: none, one, or one a row.
void WriteOptionalInput(std::span<const float> values, std::size_t stride,
                        google::protobuf::RepeatedField<float>& field) {
  const float first = values.front();
  bool constant = true;
  for (std::size_t i = 0; constant && i < values.size(); i += stride) {
    constant = values[i] == first || (std::isnan(values[i]) && std::isnan(first));
  }
  if (!constant) {
    for (std::size_t i = 0; i < values.size(); i += stride) field.Add(values[i]);
  } else if (!std::isnan(first)) {
    field.Add(first);
  }
}

}  // namespace

bool Outbox::Append(const Sample& sample, Clock::time_point now) {
  if (open_.Size() == 0) {
    open_.ready_at = now;
    open_.times_ns.reserve(batch_samples_);
    open_.values.reserve(batch_samples_ * (kOptionalInputs + sample.pressure_pa.size()));
  }
  open_.times_ns.push_back(sample.time_ns);
  open_.values.insert(open_.values.end(), {sample.temperature_c, sample.speed_mps, sample.lateral_mps2});
  open_.values.insert(open_.values.end(), sample.pressure_pa.begin(), sample.pressure_pa.end());
  if (open_.Size() < batch_samples_) return false;
  Seal(Clock::time_point::max(), now);
  return true;
}

void Outbox::Seal(Clock::time_point opened_by, Clock::time_point now) {
  if (open_.Size() == 0 || open_.ready_at > opened_by) return;
  open_.ready_at = now;
  // A batch that waits out an outage should not hold room for samples that never came.
  open_.times_ns.shrink_to_fit();
  open_.values.shrink_to_fit();
  waiting_samples_ += open_.Size();
  batches_.push_back(std::exchange(open_, {}));
}

void Outbox::EndRecording(Clock::time_point now) {
  if (std::exchange(ending_, true)) return;
  Seal(Clock::time_point::max(), now);
  batches_.emplace_back().ready_at = now;
}

std::size_t Outbox::DropOldest() {
  const std::size_t count = batches_[numbered_].Size();
  batches_.erase(batches_.begin() + numbered_);
  waiting_samples_ -= count;
  return count;
}

bool Outbox::CanSend() const {
  if (sent_ == batches_.size()) return false;
  if (sent_ == answered_) return true;
  return sent_ - answered_ < kWindowBatches && SamplesIn(answered_, sent_ + 1) <= kWindowSamples;
}

std::size_t Outbox::Send(Clock::time_point stale_before, v1::SampleBatch& message) {
  if (sent_ == numbered_) {
    JoinStaleBatches(stale_before);
    batches_[numbered_].sequence = next_sequence_++;
    waiting_samples_ -= batches_[numbered_++].Size();
  }
  Batch& batch = batches_[sent_++];
  batch.backlog = batch.ready_at <= stale_before;
  Write(batch, message);
  return batch.Size();
}

void Outbox::JoinStaleBatches(Clock::time_point stale_before) {
  const std::size_t room = kWindowSamples - SamplesIn(answered_, sent_);
  const auto first = batches_.begin() + numbered_;
  auto next = first + 1;
  for (; next != batches_.end() && next->Size() != 0 && next->ready_at <= stale_before &&
         first->Size() + next->Size() <= std::min(room, kBacklogBatchSamples);
       ++next) {
    first->times_ns.insert(first->times_ns.end(), next->times_ns.begin(), next->times_ns.end());
    first->values.insert(first->values.end(), next->values.begin(), next->values.end());
  }
  batches_.erase(first + 1, next);
}

void Outbox::Write(const Batch& batch, v1::SampleBatch& message) const {
  message.set_sequence(batch.sequence);
  message.set_confirmed_sequence(confirmed_sequence_);
  message.set_period_s(period_s_);
  message.set_backlog(batch.backlog);
  if (batch.Size() == 0) return message.set_end_of_recording(true);

  const std::span<const float> values = batch.values;
  const std::size_t stride = values.size() / batch.Size();
  message.set_wheel_count(stride - kOptionalInputs);
  for (std::size_t row = 0; row < batch.Size(); ++row) {
    wire::AppendRowTime(message, static_cast<int>(row), batch.times_ns[row]);
    const float* start = &values[row * stride];
    message.mutable_pressure_pa()->Add(start + kOptionalInputs, start + stride);
  }
  WriteOptionalInput(values, stride, *message.mutable_temperature_c());
  WriteOptionalInput(values.subspan(1), stride, *message.mutable_speed_mps());
  WriteOptionalInput(values.subspan(2), stride, *message.mutable_lateral_mps2());
}

int Outbox::Answer(const v1::EstimateBatch& reply) {
  if (reply.sequence() != 0) {
    if (reply.sequence() <= confirmed_sequence_) return reply.flags_size();
    confirmed_sequence_ = reply.sequence();
    for (; answered_ < sent_ && batches_[answered_].sequence <= confirmed_sequence_; ++answered_) {
      batches_[answered_].lost_samples = reply.dropped_samples() != 0;
    }
  }
  int skipped = 0;
  for (int row = 0; row < reply.flags_size(); ++row) {
    last_row_time_ns_ = wire::RowTimeNs(reply, row);
    has_own_rows_ = Settle(last_row_time_ns_) || has_own_rows_;
    if (!has_own_rows_) ++skipped;
  }
  if (answered_ > 1) {
    for (std::size_t later = SamplesIn(1, answered_); later > kMaxAnsweredSamples;
         later -= batches_[0].Size()) {
      PopAnswered();
    }
  }
  return skipped;
}

bool Outbox::Settle(std::int64_t time_ns) {
  for (std::size_t index = 0; index < answered_; ++index) {
    const std::vector<std::int64_t>& times_ns = batches_[index].times_ns;
    const auto found = std::find(times_ns.begin() + (index == 0 ? settled_ : 0), times_ns.end(), time_ns);
    if (found == times_ns.end()) continue;
    const auto count = static_cast<std::size_t>(found - times_ns.begin()) + 1;
    for (std::size_t earlier = 0; earlier < index; ++earlier) PopAnswered();
    settled_ = count;
    if (settled_ == batches_.front().Size()) PopAnswered();
    return true;
  }
  return false;
}

void Outbox::PopAnswered() {
  batches_.pop_front();
  --answered_;
  --sent_;
  --numbered_;
  settled_ = 0;
}

std::size_t Outbox::Refuse(std::uint64_t sequence) {
  const auto end = batches_.begin() + sent_;
  const auto refused = std::ranges::find(batches_.begin() + answered_, end, sequence, &Batch::sequence);
  if (refused == end) return 0;
  const std::size_t count = refused->Size();
  batches_.erase(refused);
  --sent_;
  --numbered_;
  return count;
}

void Outbox::Resume() { sent_ = answered_; }

void Outbox::Rewind() {
  // A sample that was dropped as a repeat would be the first, and so welcome, to a daemon with no state.
  while (has_own_rows_ && answered_ != 0 && batches_.front().lost_samples &&
         batches_.front().times_ns[settled_] <= last_row_time_ns_) {
    if (++settled_ == batches_.front().Size()) PopAnswered();
  }
  if (settled_ != 0) {
    Batch& first = batches_.front();
    const std::size_t stride = first.values.size() / first.Size();
    first.times_ns.erase(first.times_ns.begin(), first.times_ns.begin() + settled_);
    first.values.erase(first.values.begin(), first.values.begin() + settled_ * stride);
  }
  waiting_samples_ += SamplesIn(0, numbered_);
  answered_ = sent_ = numbered_ = settled_ = 0;
  has_own_rows_ = false;
  // Confirming a number that no node has seen keeps one that holds our older state from resuming it.
  if (next_sequence_ > 1) confirmed_sequence_ = next_sequence_++;
}

std::size_t Outbox::BacklogSamplesInFlight() const {
  std::size_t count = 0;
  for (std::size_t index = answered_; index < sent_; ++index) {
    if (batches_[index].backlog) count += batches_[index].Size();
  }
  return count;
}

std::size_t Outbox::SamplesWithoutEstimate() const {
  return SamplesIn(0, numbered_) - settled_ + waiting_samples_ + open_.Size();
}

std::size_t Outbox::SamplesIn(std::size_t begin, std::size_t end) const {
  std::size_t count = 0;
  for (std::size_t index = begin; index < end; ++index) count += batches_[index].Size();
  return count;
}

}  // namespace strutd::client
