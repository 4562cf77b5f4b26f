#include "core/sql/sqlite.h"

#include <SQLiteCpp/Database.h>
#include <SQLiteCpp/Statement.h>
#include <fmt/core.h>
#include <sqlite3.h>

#include <filesystem>
#include <map>

namespace strutd::sql {
namespace {

// Short, so that an outside program that holds a lock cannot delay the daemon's exit.
constexpr int kWriterBusyTimeoutMs = 500;
constexpr int kReaderBusyTimeoutMs = 5000;

auto Translating(const auto& call) {
  try {
    return call();
  } catch (const SQLite::Exception& error) {
    const int code = error.getErrorCode();
    throw Error(error.what(), code == SQLITE_FULL || code == SQLITE_IOERR || code == SQLITE_BUSY);
  }
}

void Bind(SQLite::Statement& statement, std::span<const Value> values) {
  int index = 0;
  for (const Value& value : values) {
    ++index;
    if (const auto* integer = std::get_if<std::int64_t>(&value)) {
      statement.bind(index, *integer);
    } else if (const auto* real = std::get_if<double>(&value)) {
      statement.bind(index, *real);
    } else if (const auto* text = std::get_if<std::string_view>(&value)) {
      statement.bind(index, std::string(*text));
    } else if (const auto* blob = std::get_if<Blob>(&value)) {
      // A null pointer would bind NULL.
      statement.bind(index, blob->bytes.empty() ? "" : blob->bytes.data(),
                     static_cast<int>(blob->bytes.size()));
    } else {
      statement.bind(index);
    }
  }
}

class SqliteRows final : public Rows::Source {
 public:
  SqliteRows(const SQLite::Database& connection, std::string_view query, std::span<const Value> values)
      : statement_(connection, std::string(query)) {
    Bind(statement_, values);
  }

  bool Next() override {
    return !statement_.isDone() && Translating([this] { return statement_.executeStep(); });
  }

  [[nodiscard]] Value At(int column) const override {
    const SQLite::Column cell = Translating([&] { return statement_.getColumn(column); });
    const int type = cell.getType();
    if (type == SQLITE_NULL) return {};
    if (type == SQLITE_INTEGER) return cell.getInt64();
    if (type == SQLITE_FLOAT) return cell.getDouble();
    const auto* data = static_cast<const char*>(cell.getBlob());
    const std::string_view bytes(data, cell.getBytes());
    return type == SQLITE_BLOB ? Value(Blob{bytes}) : Value(bytes);
  }

 private:
  SQLite::Statement statement_;
};

class SqliteDatabase final : public Database {
 public:
  SqliteDatabase(const std::string& name, int flags, int busy_timeout_ms)
      : connection_(name, flags | SQLITE_OPEN_NOMUTEX, busy_timeout_ms) {}

  [[nodiscard]] Dialect GetDialect() const override { return Dialect::kSqlite; }

  void Script(const std::string& statements) override {
    Translating([&] { connection_.exec(statements); });
  }

  void ExecuteWith(std::string_view statement, std::span<const Value> values) override {
    Translating([&] {
      auto found = prepared_.find(statement);
      if (found == prepared_.end())
        found = prepared_.try_emplace(std::string(statement), connection_, std::string(statement)).first;
      found->second.tryReset();
      Bind(found->second, values);
      found->second.exec();
      found->second.clearBindings();
    });
  }

  Rows QueryWith(std::string_view statement, std::span<const Value> values) override {
    return Rows(Translating([&] { return std::make_unique<SqliteRows>(connection_, statement, values); }));
  }

 private:
  void Begin(Mode mode) override { Script(mode == Mode::kWrite ? "BEGIN IMMEDIATE" : "BEGIN"); }
  void Commit() override { Script("COMMIT"); }
  void RollBack() noexcept override {
    // A statement that failed as busy counts as running until it is reset.
    prepared_.clear();
    connection_.tryExec("ROLLBACK");
  }

  SQLite::Database connection_;
  std::map<std::string, SQLite::Statement, std::less<>> prepared_;
};

std::unique_ptr<Database> Open(const std::string& name, int flags, int busy_timeout_ms) {
  return Translating([&] { return std::make_unique<SqliteDatabase>(name, flags, busy_timeout_ms); });
}

}  // namespace

std::unique_ptr<Database> OpenSqlite(const std::string& path) {
  return Open(path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, kWriterBusyTimeoutMs);
}

std::unique_ptr<Database> OpenSqliteToRead(const std::string& path) {
  const std::string file = std::filesystem::weakly_canonical(std::filesystem::absolute(path));
  std::string uri = "file:";
  for (const unsigned char byte : file) uri += fmt::format("%{:02x}", byte);
  // A file without a journal beside it is at rest. Opened as immutable, it needs no right to write its
  // folder.
  if (!std::filesystem::exists(file + "-wal")) uri += "?immutable=1";
  return Open(uri, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, kReaderBusyTimeoutMs);
}

}  // namespace strutd::sql
