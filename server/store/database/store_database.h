#pragma once

#include <atomic>
#include <chrono>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "core/annotated_mutex.h"
#include "core/sql/database.h"

namespace strutd::server {

class Postgres;

/// Where a store is: in PostgreSQL, in an SQLite file or, with neither, in memory.
struct StoreAddress {
  std::filesystem::path file{};
  std::string url{};
  std::filesystem::path password_file{};  ///< Read for each new connection.

  [[nodiscard]] bool IsShared() const { return !url.empty(); }
  [[nodiscard]] bool IsInMemory() const { return url.empty() && file.empty(); }
  /// For messages, so without the URL, which may hold a password.
  [[nodiscard]] std::string Name() const { return IsShared() ? "in PostgreSQL" : file.string(); }
};

/// The connections to a store: one for writers, and one for each reader at work. They are opened when they
/// are needed, and again after they break. Safe from any thread; every failure is a sql::Error.
class StoreDatabase {
 public:
  explicit StoreDatabase(StoreAddress address) : address_(std::move(address)) {}

  [[nodiscard]] const StoreAddress& Address() const { return address_; }

  /// Runs `work` in one transaction, on a schema that is up to date. It must not call Transact() again.
  void Transact(sql::Mode mode, const std::function<void(sql::Database&)>& work);

  /// Counts the writers' connections. Between two, the database may have been restored from a backup.
  [[nodiscard]] int WriterSession() const { return writer_session_; }

  /// A connection of the caller's own to a shared store, for locks and notifications.
  [[nodiscard]] std::unique_ptr<Postgres> OpenSession() const;

  /// For the daemon's exit. From now on, nothing waits more than a second for a server that does not answer,
  /// and after that second no connection to one is begun.
  void GiveUpWaiting();

 private:
  [[nodiscard]] std::unique_ptr<sql::Database> Connect() const;
  [[nodiscard]] std::unique_ptr<sql::Database> TakeReader();

  const StoreAddress address_;
  std::atomic<bool> give_up_ = false;
  std::atomic<std::chrono::steady_clock::time_point> connect_until_{
      std::chrono::steady_clock::time_point::max()};
  std::atomic<int> writer_session_ = 0;
  Mutex writer_mutex_;
  std::unique_ptr<sql::Database> writer_ STRUTD_GUARDED_BY(writer_mutex_);
  Mutex readers_mutex_;
  std::vector<std::unique_ptr<sql::Database>> idle_readers_ STRUTD_GUARDED_BY(readers_mutex_);
};

/// A password or a key: the file's text without the end of its line. Throws InputError.
[[nodiscard]] std::string ReadSecretFile(const std::filesystem::path& file);

}  // namespace strutd::server
