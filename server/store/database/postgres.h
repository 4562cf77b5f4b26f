#pragma once

#include <atomic>
#include <chrono>
#include <memory>
#include <string>

#include "core/sql/database.h"

struct pg_conn;
struct pg_result;

namespace strutd::server {

/// A connection to PostgreSQL. Within a transaction, statements are sent without waiting for each answer.
/// No call waits for long on a server that has gone silent.
class Postgres final : public sql::Database {
 public:
  /// Whether libpq can read it.
  [[nodiscard]] static bool IsUrl(const std::string& url);

  /// `password` may be empty. Once `give_up` is set, a call waits for a second at most.
  Postgres(const std::string& url, const std::string& password, const std::atomic<bool>& give_up);

  [[nodiscard]] sql::Dialect GetDialect() const override { return sql::Dialect::kPostgres; }
  [[nodiscard]] bool IsAlive() override;
  void Script(const std::string& statements) override;
  void ExecuteWith(std::string_view statement, std::span<const sql::Value> values) override;
  [[nodiscard]] sql::Rows QueryWith(std::string_view statement, std::span<const sql::Value> values) override;

  /// Whether a NOTIFY came on a channel that this connection has a LISTEN for.
  [[nodiscard]] bool WaitForNotification(std::chrono::milliseconds timeout);

 private:
  using Result = std::unique_ptr<pg_result, void (*)(pg_result*)>;

  void Begin(sql::Mode mode) override;
  void Commit() override;
  void RollBack() noexcept override;

  void Send(std::string_view statement, std::span<const sql::Value> values);
  /// Waits for the answers to all that was sent. Returns the last, or throws the first that is an error.
  Result Collect();
  void AwaitResult();
  bool Poll(bool to_write, std::chrono::milliseconds timeout);
  /// Closes the connection and throws, unless `succeeded`.
  void Require(bool succeeded, const char* cause = nullptr);

  std::unique_ptr<pg_conn, void (*)(pg_conn*)> connection_;  ///< Null once it is broken.
  const std::atomic<bool>& give_up_;
  bool in_transaction_ = false;
};

}  // namespace strutd::server
