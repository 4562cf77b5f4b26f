#include "server/inputs/stream/batch_queue.h"

#include <utility>

namespace strutd::server {
namespace {

/// Roughly what a line and an entry in it take, so that tiny batches fill the queue too.
constexpr std::size_t kWaitingOverheadBytes = 256;

/// This thread's one SampleBatch, which stays in the cache, or null if the bytes are not one.
const v1::SampleBatch* ParseBatch(std::string_view bytes) {
  thread_local v1::SampleBatch batch;
  return batch.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())) ? &batch : nullptr;
}

/// Whether a batch spans so long that nobody is waiting for it from moment to moment.
bool IsBulk(const v1::SampleBatch& batch) {
  constexpr double kBulkWheelSeconds = 4;
  return batch.pressure_pa_size() * batch.period_s() >= kBulkWheelSeconds;
}

}  // namespace

bool BatchQueue::Offer(std::string_view bytes, const Sender::Context& context, std::string& response) {
  const v1::SampleBatch* const batch = ParseBatch(bytes);
  if (!batch) {
    sender_.AnswerUnreadable(response);
    return true;
  }
  const std::string& id = batch->vehicle_id();
  const bool backlog = batch->backlog() && !batch->ahead();
  const bool has_line = !lines_.empty() && lines_.contains(id);
  Line line;
  bool answered = false;
  if (has_line ? batch->ahead() && sender_.HasAttached(id) : !backlog) [[likely]] {
    answered = Answer(*batch, context, response, line);
    if (answered && line.reply.bytes.empty()) [[likely]] {
      return true;
    }
  }
  Entry& entry = *lines_.try_emplace(id, std::move(line)).first;
  if (!answered) {
    entry.second.batches.push_back({std::string(bytes), context.arrival, backlog});
    bytes_ += bytes.size() + kWaitingOverheadBytes;
  }
  if (!has_line) File(entry);
  return false;
}

bool BatchQueue::Answer(const v1::SampleBatch& batch, const Sender::Context& context, std::string& response,
                        Line& held) {
  // Bulk and first batches keep their places, so that a file's vehicles are answered as they were sent.
  const bool keeps_place =
      held_replies_ > 0 && !batch.ahead() && (IsBulk(batch) || !sender_.HasAttached(batch.vehicle_id()));
  const std::size_t start = response.size();
  Sender::Wait wait = sender_.Answer(batch, context, response);
  if (wait.answered && (wait.store || keeps_place)) {
    held.reply = {response.substr(start), context.arrival};
    response.resize(start);
    ++held_replies_;
    bytes_ += held.reply.bytes.size() + kWaitingOverheadBytes;
  }
  held.store = std::move(wait.store);
  held.wake_asked = false;
  return wait.answered;
}

bool BatchQueue::ServeAfterStore(Sender::Context context, std::string& response) {
  if (after_store_.empty()) return false;
  Entry& entry = *after_store_.front();
  Line& line = entry.second;
  if (line.store) {
    const bool pending =
        std::exchange(line.wake_asked, true) ? !line.store->IsDone() : line.store->WakeWhenDone(wake_);
    if (pending) return false;
    line.store.reset();
  }
  after_store_.pop_front();
  if (!line.reply.bytes.empty()) {
    const Waiting reply = std::exchange(line.reply, {});
    response += reply.bytes;
    --held_replies_;
    bytes_ -= reply.bytes.size() + kWaitingOverheadBytes;
    counters_.AddLatency(Clock::now() - reply.arrival, 1);
  } else if (!line.batches.front().backlog) {
    ServeNext(entry, context, response);
  }
  File(entry);
  return true;
}

void BatchQueue::ServeBacklog(Sender::Context context, std::string& response) {
  Entry& entry = *catching_up_.front();
  catching_up_.pop_front();
  ServeNext(entry, context, response);
  File(entry);
}

void BatchQueue::ServeNext(Entry& entry, Sender::Context context, std::string& response) {
  Line& line = entry.second;
  const Waiting& next = line.batches.front();
  context.arrival = next.arrival;
  if (!Answer(*ParseBatch(next.bytes), context, response, line)) return;
  if (line.reply.bytes.empty()) counters_.AddLatency(Clock::now() - next.arrival, 1);
  bytes_ -= next.bytes.size() + kWaitingOverheadBytes;
  line.batches.pop_front();
}

void BatchQueue::File(Entry& entry) {
  const Line& line = entry.second;
  if (line.store || !line.reply.bytes.empty()) {
    after_store_.push_back(&entry);
  } else if (line.batches.empty()) {
    lines_.erase(lines_.find(entry.first));
  } else if (line.batches.front().backlog) {
    catching_up_.push_back(&entry);
  } else {
    // Live batches that wait for nothing more.
    after_store_.push_front(&entry);
  }
}

}  // namespace strutd::server
