#pragma once

#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <string>
#include <variant>
#include <vector>

#include "core/model/profile.h"
#include "core/monitor/records.h"

namespace strutd::server {

struct FoundRecord {
  std::string vehicle_id;
  std::shared_ptr<const Profile> profile;
  bool backlog = false;
  std::variant<Event, HaulCycle> content;
};

/// Carries records from the sample path to the writer. When it is full, new records are dropped and counted.
/// Its last quarter is kept for cycles and warnings, so that routine events cannot crowd them out.
class RecordQueue {
 public:
  void SetCapacity(std::size_t capacity);
  void Push(FoundRecord record);

  /// Removes the oldest records.
  [[nodiscard]] std::vector<FoundRecord> Take(std::size_t max_count);

  /// These return early once the queue is closed.
  void WaitForRecords(std::chrono::milliseconds timeout);
  void Pause(std::chrono::milliseconds duration);
  void Close();

  [[nodiscard]] bool IsClosed() const;
  [[nodiscard]] std::size_t Size() const;
  [[nodiscard]] std::int64_t DroppedCount() const;

 private:
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<FoundRecord> records_;
  std::size_t capacity_ = 0;
  std::int64_t dropped_count_ = 0;
  bool closed_ = false;
};

}  // namespace strutd::server
