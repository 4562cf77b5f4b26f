#include "server/store/record_queue.h"

#include <algorithm>
#include <iterator>

namespace strutd::server {

void RecordQueue::SetCapacity(std::size_t capacity) {
  const std::scoped_lock lock(mutex_);
  capacity_ = capacity;
}

void RecordQueue::Push(FoundRecord record) {
  const Event* event = std::get_if<Event>(&record.content);
  const bool is_routine = event != nullptr && event->severity != Severity::kWarning;
  const std::scoped_lock lock(mutex_);
  if (records_.size() >= (is_routine ? capacity_ - capacity_ / 4 : capacity_)) {
    ++dropped_count_;
    return;
  }
  records_.push_back(std::move(record));
  if (records_.size() == 1) changed_.notify_one();
}

std::vector<FoundRecord> RecordQueue::Take(std::size_t max_count) {
  std::vector<FoundRecord> taken;
  const std::scoped_lock lock(mutex_);
  const auto end = records_.begin() + static_cast<std::ptrdiff_t>(std::min(max_count, records_.size()));
  taken.assign(std::make_move_iterator(records_.begin()), std::make_move_iterator(end));
  records_.erase(records_.begin(), end);
  return taken;
}

void RecordQueue::WaitForRecords(std::chrono::milliseconds timeout) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, timeout, [this] { return closed_ || !records_.empty(); });
}

void RecordQueue::Pause(std::chrono::milliseconds duration) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, duration, [this] { return closed_; });
}

void RecordQueue::Close() {
  const std::scoped_lock lock(mutex_);
  closed_ = true;
  changed_.notify_one();
}

bool RecordQueue::IsClosed() const {
  const std::scoped_lock lock(mutex_);
  return closed_;
}

std::size_t RecordQueue::Size() const {
  const std::scoped_lock lock(mutex_);
  return records_.size();
}

std::int64_t RecordQueue::DroppedCount() const {
  const std::scoped_lock lock(mutex_);
  return dropped_count_;
}

}  // namespace strutd::server
