#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "server/store/cursor.h"
#include "server/store/database/schema.h"
#include "server/store/database/store_database.h"

namespace strutd::v1 {
class RecordPage;
class RecordQuery;
}  // namespace strutd::v1

namespace strutd::server {

/// Whether a reader may see a vehicle's records.
using VehiclePredicate = std::function<bool(std::string_view vehicle_id)>;

struct Retention {
  std::int64_t max_records = 0;
  std::optional<std::int64_t> min_stored_time_ns{};
};

/// Records whose wire::WallTimeNs() is at least `start_ns` and less than `end_ns`.
struct RecordRange {
  std::int64_t start_ns = 0;
  std::int64_t end_ns = 0;
  std::vector<int> kinds;  ///< kCycleKind, or values of EventKind.
};

/// The series of a store's records. Any thread may call it, and long work is split into short transactions.
/// Failures of the database throw sql::Error.
class RecordLog {
 public:
  static constexpr int kMaxPageSize = 1000;
  static constexpr int kMaxLatest = 10'000;
  /// Rows read or removed in one transaction, which bounds the wait of other callers and the journal's size.
  static constexpr std::int64_t kRowsPerTurn = 2000;
  /// On which PostgreSQL tells every node of new records.
  static constexpr std::string_view kChannel = "strutd_records";

  explicit RecordLog(StoreDatabase& store) : store_(store) {}

  /// Within a writing transaction, gives the records their ids and stores them, after a note of `lost`
  /// records that never got here.
  void Append(sql::Database& database, std::span<v1::Record> records, std::int64_t lost, std::int64_t now_ns);
  /// Within a writing transaction, lengthens the series by `count` entries, and returns the place before
  /// them.
  [[nodiscard]] Cursor Reserve(sql::Database& database, std::int64_t count);
  /// Whether the transaction that appended `record` was committed.
  [[nodiscard]] static bool Holds(sql::Database& database, const v1::Record& record);

  /// Removes the oldest entries beyond the limits, at most kRowsPerTurn of them, and returns how many.
  std::int64_t Expire(const Retention& retention);

  /// These two throw InputError if the query or the id is not valid.
  [[nodiscard]] v1::RecordPage Read(const v1::RecordQuery& query, const VehiclePredicate& may_read) const;
  [[nodiscard]] std::optional<v1::Record> Find(std::string_view id) const;
  /// Visits one kind after another, each in order of time. `visit` must not call the store.
  void ForEach(const RecordRange& range, const VehiclePredicate& may_read,
               const std::function<void(const v1::Record&)>& visit) const;

 private:
  class Scan;

  StoreDatabase& store_;
  // Touched only within writing transactions, which take turns.
  int session_ = 0;
  std::string run_;
};

}  // namespace strutd::server
