#include "server/store/sqlite.h"

#include <sqlite3.h>

namespace strutd::server::sqlite {
namespace {

// Short, so that an outside program that holds a lock cannot delay the daemon's exit.
constexpr int kBusyTimeoutMs = 500;

void ThrowUnlessOk(int code, sqlite3* connection) {
  if (code != SQLITE_OK) throw Error(code, sqlite3_errmsg(connection));
}

}  // namespace

bool Error::IsTransient() const {
  return code_ == SQLITE_FULL || code_ == SQLITE_IOERR || code_ == SQLITE_BUSY;
}

Statement::Statement(sqlite3_stmt* statement) : statement_(statement, sqlite3_finalize) {}

void Statement::Rewind() { sqlite3_reset(statement_.get()); }

void Statement::BindAt(int index, std::int64_t value) {
  ThrowUnlessOk(sqlite3_bind_int64(statement_.get(), index, value), sqlite3_db_handle(statement_.get()));
}

void Statement::BindAt(int index, std::string_view text) {
  ThrowUnlessOk(
      sqlite3_bind_text64(statement_.get(), index, text.data(), text.size(), SQLITE_TRANSIENT, SQLITE_UTF8),
      sqlite3_db_handle(statement_.get()));
}

void Statement::BindAt(int index, Blob blob) {
  ThrowUnlessOk(
      sqlite3_bind_blob64(statement_.get(), index, blob.bytes.data(), blob.bytes.size(), SQLITE_TRANSIENT),
      sqlite3_db_handle(statement_.get()));
}

bool Statement::Step() {
  const int code = sqlite3_step(statement_.get());
  if (code == SQLITE_ROW) return true;
  if (code != SQLITE_DONE) ThrowUnlessOk(code, sqlite3_db_handle(statement_.get()));
  return false;
}

std::int64_t Statement::Integer(int column) const { return sqlite3_column_int64(statement_.get(), column); }

std::string_view Statement::Bytes(int column) const {
  const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement_.get(), column));
  return {bytes, static_cast<std::size_t>(sqlite3_column_bytes(statement_.get(), column))};
}

Database::Database(const std::string& path) : connection_(nullptr, sqlite3_close_v2) {
  sqlite3* connection = nullptr;
  const int code = sqlite3_open_v2(path.c_str(), &connection,
                                   SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
  connection_.reset(connection);
  ThrowUnlessOk(code, connection);
  sqlite3_busy_timeout(connection, kBusyTimeoutMs);
}

void Database::Execute(const std::string& sql) {
  ThrowUnlessOk(sqlite3_exec(connection_.get(), sql.c_str(), nullptr, nullptr, nullptr), connection_.get());
}

Statement Database::Prepare(std::string_view sql) {
  sqlite3_stmt* statement = nullptr;
  ThrowUnlessOk(
      sqlite3_prepare_v2(connection_.get(), sql.data(), static_cast<int>(sql.size()), &statement, nullptr),
      connection_.get());
  return Statement(statement);
}

std::int64_t Database::QueryInteger(std::string_view sql) {
  Statement query = Prepare(sql);
  return query.Step() ? query.Integer(0) : 0;
}

Transaction::Transaction(Database& database, Mode mode) : database_(database) {
  database_.Execute(mode == Mode::kWrite ? "BEGIN IMMEDIATE" : "BEGIN");
}

Transaction::~Transaction() {
  // After some errors SQLite has rolled back by itself.
  sqlite3* connection = database_.connection_.get();
  if (sqlite3_get_autocommit(connection) == 0)
    sqlite3_exec(connection, "ROLLBACK", nullptr, nullptr, nullptr);
}

}  // namespace strutd::server::sqlite
