#include "server/store/checkpoint_queue.h"

#include <algorithm>
#include <utility>

namespace strutd::server {
namespace {

// A transaction of this size takes a few milliseconds, and a warning may have to wait for one.
constexpr std::size_t kRecordsPerBatch = 1000;
constexpr std::size_t kSavesPerBatch = 500;
constexpr std::size_t kStateBytesPerBatch = std::size_t{1} << 20;
// What comes within these times shares one sync of the disk. A warning does not wait.
constexpr std::chrono::milliseconds kRecordDelay(30);
constexpr std::chrono::milliseconds kStateDelay(200);

}  // namespace

void CheckpointQueue::SetCapacity(std::size_t records) {
  const MutexLock lock(mutex_);
  capacity_ = records;
}

void CheckpointQueue::Push(Checkpoint checkpoint) {
  Enqueue(checkpoint);
  if (checkpoint.done) checkpoint.done();
}

void CheckpointQueue::Enqueue(Checkpoint& checkpoint) {
  std::vector<FoundRecord> records;
  std::chrono::milliseconds delay = kStateDelay;
  const MutexLock lock(mutex_);
  for (const VehicleRecord& record : checkpoint.records) {
    const Event* event = std::get_if<Event>(&record.content);
    const bool is_warning = event != nullptr && event->severity == Severity::kWarning;
    if (counts_.records >= (event != nullptr && !is_warning ? capacity_ - capacity_ / 4 : capacity_)) {
      ++counts_.dropped_records;
      continue;
    }
    ++counts_.records;
    records.push_back({checkpoint.vehicle->profile, record});
    delay = std::min(delay, is_warning ? std::chrono::milliseconds(0) : kRecordDelay);
  }

  const std::string& vehicle_id = checkpoint.tenure->vehicle_id;
  auto found = by_vehicle_.find(vehicle_id);
  if (found == by_vehicle_.end() || found->second->saves.back().tenure != checkpoint.tenure) {
    if (records.empty() && state_bytes_ > kMaxStateBytes) {
      ++counts_.dropped_states;
      return;
    }
    if (found == by_vehicle_.end())
      found = by_vehicle_.emplace(vehicle_id, routine_.emplace(routine_.end())).first;
    found->second->saves.push_back({checkpoint.tenure});
    ++counts_.saves;
  }
  Entry& entry = *found->second;
  if (checkpoint.done && !is_failing_) {
    entry.done.push_back(std::exchange(checkpoint.done, nullptr));
    delay = {};
  }
  if (delay < kStateDelay && !std::exchange(entry.is_urgent, true))
    urgent_.splice(urgent_.end(), routine_, found->second);
  WaitingSave& save = entry.saves.back();
  save.records.insert(save.records.end(), records.begin(), records.end());
  save.outlasted_failure |= is_failing_;
  save.serial = checkpoint.serial;
  state_bytes_ += checkpoint.state.size() - save.state.size();
  save.state.swap(checkpoint.state);

  if (const Clock::time_point due = Clock::now() + delay; due < due_) {
    due_ = due;
    changed_.notify_one();
  }
}

std::shared_ptr<const std::vector<WaitingSave>> CheckpointQueue::NextBatch() {
  const MutexLock lock(mutex_);
  if (batch_) return batch_;
  auto batch = std::make_shared<std::vector<WaitingSave>>();
  std::size_t records = 0;
  std::size_t bytes = 0;
  while (!by_vehicle_.empty() && records < kRecordsPerBatch && batch->size() < kSavesPerBatch &&
         bytes < kStateBytesPerBatch) {
    std::list<Entry>& entries = urgent_.empty() ? routine_ : urgent_;
    for (WaitingSave& save : entries.front().saves) {
      records += save.records.size();
      bytes += save.state.size();
      batch->push_back(std::move(save));
    }
    by_vehicle_.erase(batch->back().tenure->vehicle_id);
    std::ranges::move(entries.front().done, std::back_inserter(batch_done_));
    entries.pop_front();
  }
  state_bytes_ -= bytes;
  if (by_vehicle_.empty()) due_ = Clock::time_point::max();
  if (!batch->empty()) batch_ = batch;
  return batch;
}

void CheckpointQueue::FinishBatch() {
  MutexLock lock(mutex_);
  is_failing_ = false;
  const auto batch = std::move(batch_);
  if (!batch) return;
  for (const WaitingSave& save : *batch) counts_.records -= save.records.size();
  counts_.saves -= batch->size();
  const Callbacks callbacks = std::exchange(batch_done_, {});
  lock.Unlock();
  for (const auto& done : callbacks) done();
}

void CheckpointQueue::NoteFailure() {
  MutexLock lock(mutex_);
  is_failing_ = true;
  Callbacks callbacks = std::exchange(batch_done_, {});
  for (Entry& entry : urgent_) {
    for (WaitingSave& save : entry.saves) save.outlasted_failure = true;
    std::ranges::move(entry.done, std::back_inserter(callbacks));
    entry.done.clear();
  }
  lock.Unlock();
  for (const auto& done : callbacks) done();
}

std::optional<WaitingSave> CheckpointQueue::Newest(const std::string& vehicle_id) const {
  const MutexLock lock(mutex_);
  const WaitingSave* newest = nullptr;
  if (const auto found = by_vehicle_.find(vehicle_id); found != by_vehicle_.end()) {
    newest = &found->second->saves.back();
  } else if (batch_) {
    for (const WaitingSave& save : *batch_) {
      if (save.tenure->vehicle_id == vehicle_id) newest = &save;
    }
  }
  if (newest == nullptr) return std::nullopt;
  return WaitingSave{newest->tenure, newest->serial, newest->state};
}

void CheckpointQueue::WaitUntilDue(Clock::time_point latest) {
  MutexLock lock(mutex_);
  while (!closed_ && Clock::now() < std::min(due_, latest)) lock.WaitUntil(changed_, std::min(due_, latest));
}

void CheckpointQueue::Pause(Clock::duration duration) {
  const Clock::time_point end = Clock::now() + duration;
  MutexLock lock(mutex_);
  while (!closed_ && lock.WaitUntil(changed_, end)) continue;
}

void CheckpointQueue::Close() {
  const MutexLock lock(mutex_);
  closed_ = true;
  changed_.notify_one();
}

bool CheckpointQueue::IsClosed() const {
  const MutexLock lock(mutex_);
  return closed_;
}

CheckpointQueue::Counts CheckpointQueue::Count() const {
  const MutexLock lock(mutex_);
  return counts_;
}

}  // namespace strutd::server
