#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "server/fleet/listeners.h"
#include "server/store/folder_lock.h"
#include "server/store/record_log.h"
#include "server/store/record_queue.h"

namespace prometheus {
class Registry;
}

namespace strutd::server {

/// The [store] table of the configuration.
struct StoreOptions {
  std::int64_t max_records = 1'000'000;
  double max_age_days = 0;  ///< Since a record was stored; 0 for no limit.
  std::size_t max_queued_records = 50'000;
};

/// Keeps events and cycles. The sample path only queues them; a thread of its own writes them, and readers
/// see them once they are on disk. While the disk is full or failing they wait in the queue.
class RecordStore final : public RecordListener {
 public:
  static constexpr const char* kFileName = "records.sqlite";

  RecordStore();
  ~RecordStore() override;

  /// With an empty `state_dir` the records are kept in memory. Throws InputError if the folder or the
  /// database in it is unusable, unless that may pass, as a full disk does.
  void Open(const std::filesystem::path& state_dir, const StoreOptions& options,
            prometheus::Registry& metrics);
  void SetOptions(const StoreOptions& options);
  /// Writes what is queued, if the disk allows, and releases the folder.
  void Close();

  void OnEvent(const VehicleInfo& vehicle, const Event& event, bool backlog) override;
  void OnCycle(const VehicleInfo& vehicle, const HaulCycle& cycle, bool backlog) override;

  /// Blocks on the disk. Throws InputError for a bad query, and sqlite::Error if the store cannot be read.
  [[nodiscard]] v1::RecordPage Read(const v1::RecordQuery& query, const VehiclePredicate& may_read);

  /// Calls `wake` on the writer's thread after each write, for as long as the result is kept.
  [[nodiscard]] std::shared_ptr<void> Watch(std::function<void()> wake);

 private:
  struct Metrics;

  void RunWriter();
  /// Returns whether more is waiting to be done.
  bool WriteTurn();
  void OpenDatabase();
  void ReportHealth(const char* failure);
  void WakeWatchers();
  [[nodiscard]] std::shared_ptr<RecordLog> BorrowReader();

  std::filesystem::path file_;  ///< Empty in memory.
  std::optional<FolderLock> folder_lock_;
  std::unique_ptr<Metrics> metrics_;
  RecordQueue queue_;
  std::thread writer_thread_;

  // The writer's own.
  std::vector<FoundRecord> batch_;  ///< Taken from the queue, and not stored yet.
  std::int64_t noted_drops_ = 0;    ///< Those that the database tells its readers of.
  bool failing_ = false;

  std::mutex mutex_;
  StoreOptions options_;
  std::shared_ptr<RecordLog> writer_;  ///< Null until the database could be opened.
  std::vector<std::shared_ptr<RecordLog>> idle_readers_;
  std::list<std::weak_ptr<std::function<void()>>> watchers_;
};

}  // namespace strutd::server
