#pragma once

#include <filesystem>
#include <functional>
#include <list>
#include <memory>
#include <optional>

#include "core/annotated_mutex.h"
#include "server/fleet/vehicle_store.h"
#include "server/store/record_log.h"
#include "server/store/store_writer.h"

namespace strutd::server {

/// Keeps events, cycles and saved vehicles. The sample path only queues them; a thread of its own writes
/// them, and readers see them once they are on disk. While the database fails they wait in the queue.
///
/// Between Open() and Close(), any thread may call it.
class RecordStore final : public VehicleStore {
 public:
  static constexpr const char* kFileName = "records.sqlite";

  RecordStore();
  ~RecordStore() override;

  /// Throws InputError if the folder or the database is unusable, unless that may pass, as a full disk does.
  void Open(const StoreAddress& address, const StoreOptions& options, prometheus::Registry& metrics);
  void SetOptions(const StoreOptions& options);
  /// Writes what is queued, if the database allows, and releases the folder.
  void Close();

  [[nodiscard]] bool IsShared() const override;
  void Load(std::shared_ptr<Tenure> tenure, std::shared_ptr<Tenure> previous,
            std::function<void(LoadedVehicle)> done) override;
  void Save(Checkpoint checkpoint) override;

  // These block on the database and throw sql::Error if it fails. RecordLog and StoreDatabase describe them.
  [[nodiscard]] v1::RecordPage Read(const v1::RecordQuery& query, const VehiclePredicate& may_read);
  [[nodiscard]] std::optional<v1::Record> Find(std::string_view id);
  void ForEachRecord(const RecordRange& range, const VehiclePredicate& may_read,
                     const std::function<void(const v1::Record&)>& visit);
  /// For a module's own tables. Keep a write short, since warnings wait behind it.
  void Transact(sql::Mode mode, const std::function<void(sql::Database&)>& work);
  [[nodiscard]] StoreDatabase& Database();

  /// Calls `wake` on one of the store's threads when any node has stored records, for as long as the result
  /// is kept.
  [[nodiscard]] std::shared_ptr<void> Watch(std::function<void()> wake);

 private:
  struct Parts;

  void WakeWatchers();

  Mutex mutex_;
  std::list<std::weak_ptr<std::function<void()>>> watchers_ STRUTD_GUARDED_BY(mutex_);
  std::unique_ptr<Parts> parts_;
};

}  // namespace strutd::server
