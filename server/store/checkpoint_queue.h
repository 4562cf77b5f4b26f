#pragma once

#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <list>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "core/annotated_mutex.h"
#include "server/fleet/vehicle_store.h"

namespace strutd::server {

/// A record, and the settings that it was found under.
struct FoundRecord {
  std::shared_ptr<const Profile> profile;
  VehicleRecord record;
};

/// A tenure's checkpoints that wait together: all their records, and the last one's state.
struct WaitingSave {
  std::shared_ptr<Tenure> tenure;
  std::uint64_t serial = 0;
  std::string state{};
  std::vector<FoundRecord> records{};
  bool outlasted_failure = false;  ///< The store could not be written at some time while this waited.
};

/// Carries checkpoints from the sample path to the writer, those with records first.
///
/// When it is full, new records are dropped and counted. Its last quarter is kept for cycles and warnings, so
/// that routine events cannot crowd them out. Beyond kMaxStateBytes, so is a new state that has no records.
class CheckpointQueue {
 public:
  using Clock = std::chrono::steady_clock;
  static constexpr std::size_t kMaxStateBytes = std::size_t{512} << 20;

  struct Counts {
    std::size_t records = 0;  ///< Waiting.
    std::size_t saves = 0;
    std::int64_t dropped_records = 0;
    std::int64_t dropped_states = 0;
  };

  void SetCapacity(std::size_t records);
  void Push(Checkpoint checkpoint);

  /// What to write in one transaction. It stays in the queue, unchanged, until FinishBatch(). For one thread.
  [[nodiscard]] std::shared_ptr<const std::vector<WaitingSave>> NextBatch();
  /// These two call Checkpoint::done: the first for the batch, and the second for all that waits or comes
  /// before the next FinishBatch().
  void FinishBatch();
  void NoteFailure();

  /// The vehicle's last save that is not known to be on disk, without its records.
  [[nodiscard]] std::optional<WaitingSave> Newest(const std::string& vehicle_id) const;

  /// These return early once the queue is closed.
  void WaitUntilDue(Clock::time_point latest);
  void Pause(Clock::duration duration);
  void Close();

  [[nodiscard]] bool IsClosed() const;
  [[nodiscard]] Counts Count() const;

 private:
  using Callbacks = std::vector<std::function<void()>>;
  /// One vehicle's saves, in order. There are several only if its tenure changed while they waited.
  struct Entry {
    std::vector<WaitingSave> saves;
    Callbacks done;
    bool is_urgent = false;
  };

  /// Leaves `done` in `checkpoint` if it is to be called at once.
  void Enqueue(Checkpoint& checkpoint) STRUTD_EXCLUDES(mutex_);

  mutable Mutex mutex_;
  std::condition_variable changed_;
  std::list<Entry> urgent_ STRUTD_GUARDED_BY(mutex_);  ///< With records, or a sender that waits.
  std::list<Entry> routine_ STRUTD_GUARDED_BY(mutex_);
  std::unordered_map<std::string, std::list<Entry>::iterator> by_vehicle_ STRUTD_GUARDED_BY(mutex_);
  std::shared_ptr<const std::vector<WaitingSave>> batch_ STRUTD_GUARDED_BY(mutex_);
  Callbacks batch_done_ STRUTD_GUARDED_BY(mutex_);
  bool is_failing_ STRUTD_GUARDED_BY(mutex_) = false;
  Clock::time_point due_ STRUTD_GUARDED_BY(mutex_) = Clock::time_point::max();
  Counts counts_ STRUTD_GUARDED_BY(mutex_);
  std::size_t state_bytes_ STRUTD_GUARDED_BY(mutex_) = 0;  ///< Behind the batch.
  std::size_t capacity_ STRUTD_GUARDED_BY(mutex_) = 0;
  bool closed_ STRUTD_GUARDED_BY(mutex_) = false;
};

}  // namespace strutd::server
