#include "server/store/record_store.h"

#include <fmt/core.h>

#include "core/input_error.h"
#include "server/store/database/postgres.h"
#include "server/store/folder_lock.h"
#include "server/store/vehicle_loader.h"
#include "strutd/v1/records.pb.h"

namespace strutd::server {
namespace {

/// Calls `wake` whenever a node has stored records, or may have while this one was cut off.
void ListenForRecords(const std::stop_token& stop, const StoreDatabase& store,
                      const std::function<void()>& wake) {
  constexpr std::chrono::milliseconds kSlice(100);
  constexpr int kSlicesBetweenAttempts = 5;
  while (!stop.stop_requested()) {
    try {
      const std::unique_ptr<Postgres> session = store.OpenSession();
      session->Script(fmt::format("LISTEN {}", RecordLog::kChannel));
      wake();
      while (!stop.stop_requested()) {
        if (session->WaitForNotification(kSlice)) wake();
      }
    } catch (const sql::Error&) {  // The writer reports the outage.
      for (int i = 0; i < kSlicesBetweenAttempts && !stop.stop_requested(); ++i)
        std::this_thread::sleep_for(kSlice);
    }
  }
}

}  // namespace

struct RecordStore::Parts {
  Parts(const StoreAddress& address, const StoreOptions& options, prometheus::Registry& metrics,
        const std::function<void()>& wake)
      : folder_lock(address.file.empty() ? nullptr
                                         : std::make_unique<FolderLock>(address.file.parent_path())),
        database(address),
        writer(database, log, queue, options, metrics, wake) {
    if (address.IsShared()) listener = std::jthread(ListenForRecords, std::cref(database), wake);
  }

  std::unique_ptr<FolderLock> folder_lock;
  StoreDatabase database;
  RecordLog log{database};
  CheckpointQueue queue;
  std::jthread listener;
  StoreWriter writer;
  VehicleLoader loader{database, queue, writer.IsFailing()};
};

RecordStore::RecordStore() = default;

RecordStore::~RecordStore() { Close(); }

void RecordStore::Open(const StoreAddress& address, const StoreOptions& options,
                       prometheus::Registry& metrics) {
  try {
    parts_ = std::make_unique<Parts>(address, options, metrics, [this] { WakeWatchers(); });
  } catch (const sql::Error& error) {
    throw InputError(fmt::format("cannot use the store {}: {}{}", address.Name(), error.what(),
                                 address.IsShared() ? "" : ". To start an empty one, move it aside"));
  }
}

void RecordStore::SetOptions(const StoreOptions& options) { parts_->writer.SetOptions(options); }

void RecordStore::Close() {
  if (!parts_) return;
  parts_->listener.request_stop();
  parts_->database.GiveUpWaiting();
  parts_.reset();
}

bool RecordStore::IsShared() const { return parts_->database.Address().IsShared(); }

void RecordStore::Load(std::shared_ptr<Tenure> tenure, std::shared_ptr<Tenure> previous,
                       std::function<void(LoadedVehicle)> done) {
  parts_->loader.Load({std::move(tenure), std::move(previous), std::move(done)});
}

void RecordStore::Save(Checkpoint checkpoint) { parts_->queue.Push(std::move(checkpoint)); }

v1::RecordPage RecordStore::Read(const v1::RecordQuery& query, const VehiclePredicate& may_read) {
  return parts_->log.Read(query, may_read);
}

std::optional<v1::Record> RecordStore::Find(std::string_view id) { return parts_->log.Find(id); }

void RecordStore::ForEachRecord(const RecordRange& range, const VehiclePredicate& may_read,
                                const std::function<void(const v1::Record&)>& visit) {
  parts_->log.ForEach(range, may_read, visit);
}

void RecordStore::Transact(sql::Mode mode, const std::function<void(sql::Database&)>& work) {
  parts_->database.Transact(mode, work);
}

StoreDatabase& RecordStore::Database() { return parts_->database; }

std::shared_ptr<void> RecordStore::Watch(std::function<void()> wake) {
  auto watcher = std::make_shared<std::function<void()>>(std::move(wake));
  const MutexLock lock(mutex_);
  watchers_.remove_if([](const auto& other) { return other.expired(); });
  watchers_.push_back(watcher);
  return watcher;
}

void RecordStore::WakeWatchers() {
  MutexLock lock(mutex_);
  const auto watchers = watchers_;
  lock.Unlock();
  for (const auto& watcher : watchers) {
    if (const auto wake = watcher.lock()) (*wake)();
  }
}

}  // namespace strutd::server
