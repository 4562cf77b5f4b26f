#pragma once

#include <array>
#include <concepts>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <variant>

// One way to speak to SQLite and to PostgreSQL. Parameters are written ?1, ?2 and so on.
namespace strutd::sql {

class Error : public std::runtime_error {
 public:
  explicit Error(const std::string& message, bool is_transient = false)
      : std::runtime_error(message), is_transient_(is_transient) {}

  /// The disk is full, failing or busy, or the server is away, which may pass.
  [[nodiscard]] bool IsTransient() const { return is_transient_; }

 private:
  bool is_transient_;
};

struct Blob {
  std::string_view bytes;
};

/// The first alternative is NULL.
using Value = std::variant<std::monostate, std::int64_t, double, std::string_view, Blob>;

[[nodiscard]] Value ToValue(std::integral auto number) { return static_cast<std::int64_t>(number); }
[[nodiscard]] inline Value ToValue(const Value& value) { return value; }
template <typename T>
[[nodiscard]] Value ToValue(const std::optional<T>& value) {
  return value ? ToValue(*value) : Value();
}

/// A query's result, valid within its transaction. PostgreSQL's is held whole, so give a long one a LIMIT.
class Rows {
 public:
  class Source {
   public:
    virtual ~Source() = default;
    virtual bool Next() = 0;
    [[nodiscard]] virtual Value At(int column) const = 0;
  };

  explicit Rows(std::unique_ptr<Source> source) : source_(std::move(source)) {}

  /// Moves to the first or the next row; false if there is none.
  bool Next() { return source_->Next(); }

  // Text and blobs are valid until the next row. NULL, or a value of another type, reads as 0 or empty.
  [[nodiscard]] Value At(int column) const { return source_->At(column); }
  [[nodiscard]] bool IsNull(int column) const { return At(column).index() == 0; }
  [[nodiscard]] std::int64_t Integer(int column) const;
  [[nodiscard]] double Real(int column) const;
  [[nodiscard]] std::string_view Bytes(int column) const;

 private:
  std::unique_ptr<Source> source_;
};

enum class Dialect { kSqlite, kPostgres };

/// A reader sees one state of the database throughout. Writers take turns, whatever process they are in.
enum class Mode { kRead, kWrite };

/// One connection, for one thread at a time. Every failure is an Error.
class Database {
 public:
  virtual ~Database() = default;

  [[nodiscard]] virtual Dialect GetDialect() const = 0;
  /// False once the server has closed the connection.
  [[nodiscard]] virtual bool IsAlive() { return true; }

  /// Commits what `work` did, or nothing if that throws. If the connection breaks during the commit, the
  /// Error leaves open which of the two happened.
  void Transact(Mode mode, const std::function<void(Database&)>& work);

  /// Runs statements that have no parameters.
  virtual void Script(const std::string& statements) = 0;

  /// Within a transaction, its failure may show only at the next query or at the commit.
  template <typename... Values>
  void Execute(std::string_view statement, const Values&... values) {
    ExecuteWith(statement, std::array<Value, sizeof...(Values)>{ToValue(values)...});
  }
  template <typename... Values>
  [[nodiscard]] Rows Query(std::string_view statement, const Values&... values) {
    return QueryWith(statement, std::array<Value, sizeof...(Values)>{ToValue(values)...});
  }
  /// The first column of the first row, or 0.
  template <typename... Values>
  [[nodiscard]] std::int64_t QueryInteger(std::string_view statement, const Values&... values) {
    Rows rows = Query(statement, values...);
    return rows.Next() ? rows.Integer(0) : 0;
  }

  virtual void ExecuteWith(std::string_view statement, std::span<const Value> values) = 0;
  [[nodiscard]] virtual Rows QueryWith(std::string_view statement, std::span<const Value> values) = 0;

 private:
  virtual void Begin(Mode mode) = 0;
  virtual void Commit() = 0;
  virtual void RollBack() noexcept = 0;
};

}  // namespace strutd::sql
