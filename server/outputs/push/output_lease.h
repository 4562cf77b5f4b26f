#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "server/store/database/store_database.h"

namespace strutd::server {

/// The right to send one output, and its saved cursor. For one thread; failures throw sql::Error.
///
/// In a shared store the right is an advisory lock of a session of its own. PostgreSQL frees it when the node
/// dies, or has said nothing for some seconds. The cursor is saved through that same session, so a node that
/// has lost the right cannot move it.
class OutputLease {
 public:
  OutputLease(StoreDatabase& store, std::string name);
  ~OutputLease();

  /// False if another node has it.
  [[nodiscard]] bool TryAcquire();
  void Release();
  [[nodiscard]] bool IsHeld() const { return is_held_; }

  // These need the right.
  /// Unset for a new output.
  [[nodiscard]] std::optional<std::string> LoadCursor();
  /// Proves the right and saves the cursor, if a second has passed since the last time or `at_once` is set.
  void Renew(const std::string& cursor, bool at_once = false);

 private:
  void Run(sql::Mode mode, const std::function<void(sql::Database&)>& work);

  StoreDatabase& store_;
  const std::string name_;
  std::unique_ptr<Postgres> session_;
  bool is_held_ = false;
  std::string saved_cursor_;
  std::chrono::steady_clock::time_point next_renewal_;
};

}  // namespace strutd::server
