#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <span>
#include <string>
#include <string_view>

#include "server/store/cursor.h"
#include "server/store/sqlite.h"

namespace strutd::v1 {
class Record;
class RecordPage;
class RecordQuery;
}  // namespace strutd::v1

namespace strutd::server {

/// Whether a reader may see a vehicle's records.
using VehiclePredicate = std::function<bool(std::string_view vehicle_id)>;

struct Retention {
  std::int64_t max_records = 0;
  std::int64_t min_stored_time_ns = 0;
};

/// One connection to a store's database. Any thread may call it, and a long read takes turns with other
/// calls. Failures of the database throw sqlite::Error.
class RecordLog {
 public:
  static constexpr int kMaxPageSize = 1000;
  static constexpr int kMaxLatest = 10'000;
  /// Rows read or removed in one transaction, which bounds the wait of other callers and the journal's size.
  static constexpr std::int64_t kRowsPerTurn = 2000;

  /// Creates or migrates the database; throws InputError as Migrate() does.
  explicit RecordLog(const std::string& path);

  /// Gives the records their ids and stores them, after a note of `lost` records that never got here. When it
  /// returns they are on disk; when it throws none is stored.
  void Append(std::span<v1::Record> records, std::int64_t lost, std::int64_t now_ns);

  /// Removes the oldest entries beyond the limits, at most kRowsPerTurn of them, and returns how many.
  std::int64_t Expire(const Retention& retention);

  /// Throws InputError if the query is not valid.
  [[nodiscard]] v1::RecordPage Read(const v1::RecordQuery& query, const VehiclePredicate& may_read);

 private:
  class Scan;

  std::mutex mutex_;
  sqlite::Database database_;
  const std::string run_ = RandomRunName();
};

}  // namespace strutd::server
