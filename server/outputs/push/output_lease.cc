#include "server/outputs/push/output_lease.h"

#include "server/store/database/postgres.h"

namespace strutd::server {

OutputLease::OutputLease(StoreDatabase& store, std::string name) : store_(store), name_(std::move(name)) {}

OutputLease::~OutputLease() = default;

bool OutputLease::TryAcquire() {
  if (!store_.Address().IsShared()) return is_held_ = true;
  if (!session_ || !session_->IsAlive()) {
    session_ = store_.OpenSession();
    // The kernel of a frozen node still answers TCP's keepalives.
    session_->Script("SET idle_session_timeout = '5s'");
  }
  Run(sql::Mode::kRead, [this](sql::Database& database) {
    is_held_ = database.QueryInteger("SELECT pg_try_advisory_lock(hashtextextended(?1, 0))", name_) != 0;
  });
  return is_held_;
}

void OutputLease::Release() {
  session_.reset();
  is_held_ = false;
}

std::optional<std::string> OutputLease::LoadCursor() {
  std::optional<std::string> cursor;
  Run(sql::Mode::kRead, [&](sql::Database& database) {
    sql::Rows row = database.Query("SELECT last_cursor FROM outputs WHERE name = ?1", name_);
    if (row.Next()) cursor = row.Bytes(0);
  });
  saved_cursor_ = cursor.value_or("");
  return cursor;
}

void OutputLease::Renew(const std::string& cursor, bool at_once) {
  const auto now = std::chrono::steady_clock::now();
  if (!at_once && now < next_renewal_) return;
  next_renewal_ = now + std::chrono::seconds(1);
  if (cursor == saved_cursor_) {
    if (session_) Run(sql::Mode::kRead, [](sql::Database& database) { database.Execute("SELECT 1"); });
    return;
  }
  try {
    Run(sql::Mode::kWrite, [&](sql::Database& database) {
      database.Execute(
          "INSERT INTO outputs VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET last_cursor = ?2", name_,
          cursor);
    });
    saved_cursor_ = cursor;
  } catch (const sql::Error&) {
    // On a full disk the sending goes on, and the store reports the fault. The price is repeats after a
    // restart.
    if (!is_held_) throw;
  }
}

void OutputLease::Run(sql::Mode mode, const std::function<void(sql::Database&)>& work) {
  if (!store_.Address().IsShared()) return store_.Transact(mode, work);
  try {
    work(*session_);
  } catch (const sql::Error&) {
    Release();
    throw;
  }
}

}  // namespace strutd::server
