#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <thread>

#include "server/store/checkpoint_queue.h"
#include "server/store/record_log.h"

namespace prometheus {
class Registry;
}

namespace strutd::server {

/// The limits in the [store] table of the configuration.
struct StoreOptions {
  std::int64_t max_records = 1'000'000;
  double max_age_days = 0;  ///< Since a record was stored; 0 for no limit.
  std::size_t max_queued_records = 50'000;
  std::int64_t max_saved_vehicles = 100'000;
  double max_vehicle_age_days = 90;  ///< Since a vehicle was saved; 0 for no limit.
};

/// The thread that empties the queue into the database, and applies the retention. While the database fails,
/// it tries again each second.
class StoreWriter {
 public:
  /// Throws sql::Error if the database is unusable, unless that may pass. Calls `on_records` after storing
  /// some.
  StoreWriter(StoreDatabase& store, RecordLog& log, CheckpointQueue& queue, const StoreOptions& options,
              prometheus::Registry& metrics, std::function<void()> on_records);
  /// Writes what is queued, if the database allows.
  ~StoreWriter();

  void SetOptions(const StoreOptions& options);
  [[nodiscard]] const std::atomic<bool>& IsFailing() const { return is_failing_; }

 private:
  using Clock = CheckpointQueue::Clock;
  struct Metrics;
  struct Attempt;

  void Run();
  void Turn();
  void WriteBatch();
  void Write(sql::Database& database, const std::vector<WaitingSave>& batch);
  void Expire();
  void ReportHealth(const char* failure);

  StoreDatabase& store_;
  RecordLog& log_;
  CheckpointQueue& queue_;
  std::function<void()> on_records_;
  std::unique_ptr<Metrics> metrics_;
  std::atomic<bool> is_failing_ = false;
  Mutex mutex_;
  StoreOptions options_ STRUTD_GUARDED_BY(mutex_);
  Clock::time_point next_vehicle_expiry_ STRUTD_GUARDED_BY(mutex_);

  // The thread's own.
  std::unique_ptr<Attempt> attempt_;  ///< At writing the current batch.
  std::int64_t noted_drops_ = 0;      ///< Those that the database tells its readers of.
  Clock::time_point next_expiry_;
  std::thread thread_;
};

}  // namespace strutd::server
