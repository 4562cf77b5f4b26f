#include "server/store/database/store_database.h"

#include "core/input_error.h"
#include "core/sql/sqlite.h"
#include "core/text/toml_table.h"
#include "server/store/database/postgres.h"
#include "server/store/database/schema.h"

namespace strutd::server {

void StoreDatabase::Transact(sql::Mode mode, const std::function<void(sql::Database&)>& work) {
  // A database in memory has only the one connection.
  if (mode == sql::Mode::kWrite || address_.IsInMemory()) {
    const MutexLock lock(writer_mutex_);
    if (!writer_ || !writer_->IsAlive()) {
      writer_ = Connect();
      ++writer_session_;
    }
    try {
      return writer_->Transact(mode, work);
    } catch (const sql::Error&) {
      // After a failover the old server may still answer, but only to readers.
      if (address_.IsShared()) writer_.reset();
      throw;
    }
  }
  std::unique_ptr<sql::Database> reader = TakeReader();
  reader->Transact(mode, work);
  const MutexLock lock(readers_mutex_);
  idle_readers_.push_back(std::move(reader));
}

std::unique_ptr<sql::Database> StoreDatabase::TakeReader() {
  MutexLock lock(readers_mutex_);
  while (!idle_readers_.empty()) {
    std::unique_ptr<sql::Database> reader = std::move(idle_readers_.back());
    idle_readers_.pop_back();
    if (reader->IsAlive()) return reader;
  }
  lock.Unlock();
  return Connect();
}

void StoreDatabase::GiveUpWaiting() {
  if (!give_up_.exchange(true)) connect_until_ = std::chrono::steady_clock::now() + std::chrono::seconds(1);
}

std::unique_ptr<Postgres> StoreDatabase::OpenSession() const {
  if (std::chrono::steady_clock::now() > connect_until_.load())
    throw sql::Error("the daemon is stopping", /*is_transient=*/true);
  std::string password;
  try {
    if (!address_.password_file.empty()) password = ReadSecretFile(address_.password_file);
  } catch (const InputError& error) {
    throw sql::Error(error.what());
  }
  auto session = std::make_unique<Postgres>(address_.url, password, give_up_);
  // A node that freezes, or loses its network, must not keep the others from writing.
  session->Script(
      "SET search_path = strutd; SET idle_in_transaction_session_timeout = '5s'; SET lock_timeout = '8s';"
      "SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 2; SET tcp_user_timeout = '10s'");
  Migrate(*session, SchemaSteps());
  return session;
}

std::unique_ptr<sql::Database> StoreDatabase::Connect() const {
  if (address_.IsShared()) return OpenSession();
  auto database = sql::OpenSqlite(address_.IsInMemory() ? ":memory:" : address_.file.string());
  Migrate(*database, SchemaSteps());
  // With these settings other connections see a transaction only after it has been synced to the disk.
  database->Script(
      "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 8388608");
  // The kernel caches the file. At its default of 2 MB, each connection's own cache would only grow with it.
  database->Script("PRAGMA cache_size = -256");  // KiB
  return database;
}

std::string ReadSecretFile(const std::filesystem::path& file) {
  std::string text = TomlTable::ReadText(file);
  text.erase(text.find_last_not_of("\r\n") + 1);
  if (text.empty() || text.find('\n') != std::string::npos)
    throw InputError(file.string() + ": must hold one line, with the secret");
  return text;
}

}  // namespace strutd::server
