#pragma once

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

struct sqlite3;
struct sqlite3_stmt;

// Ownership and errors for SQLite's C interface.
namespace strutd::server::sqlite {

class Error : public std::runtime_error {
 public:
  Error(int code, const std::string& message) : std::runtime_error(message), code_(code) {}

  /// The disk is full, failing or busy, which may pass.
  [[nodiscard]] bool IsTransient() const;

 private:
  int code_;
};

struct Blob {
  std::string_view bytes;
};

class Statement {
 public:
  /// Rewinds the statement and binds its parameters in order. Values are copied.
  template <typename... Values>
  Statement& Bind(const Values&... values) {
    Rewind();
    int index = 0;
    (BindAt(++index, values), ...);
    return *this;
  }

  /// Runs up to the next row; false if there is none.
  bool Step();
  [[nodiscard]] std::int64_t Integer(int column) const;
  /// Of a text or blob; valid until the next step.
  [[nodiscard]] std::string_view Bytes(int column) const;

 private:
  friend class Database;
  explicit Statement(sqlite3_stmt* statement);

  void Rewind();
  void BindAt(int index, std::int64_t value);
  void BindAt(int index, std::string_view text);
  void BindAt(int index, Blob blob);

  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
};

/// One connection, for one thread at a time.
class Database {
 public:
  /// Creates the file if it is missing. ":memory:" is a database without a file.
  explicit Database(const std::string& path);

  /// Runs statements that have no parameters.
  void Execute(const std::string& sql);
  [[nodiscard]] Statement Prepare(std::string_view sql);
  /// The first column of the first row.
  [[nodiscard]] std::int64_t QueryInteger(std::string_view sql);

 private:
  friend class Transaction;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> connection_;
};

/// Rolls back unless it is committed.
class Transaction {
 public:
  enum class Mode { kRead, kWrite };

  Transaction(Database& database, Mode mode);
  Transaction(const Transaction&) = delete;
  Transaction& operator=(const Transaction&) = delete;
  ~Transaction();

  void Commit() { database_.Execute("COMMIT"); }

 private:
  Database& database_;
};

}  // namespace strutd::server::sqlite
