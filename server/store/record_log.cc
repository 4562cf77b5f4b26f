#include "server/store/record_log.h"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "core/input_error.h"
#include "proto/record_conversion.h"
#include "server/store/schema.h"

namespace strutd::server {

/// The entries that are kept have sequence numbers in (last_expired, last_stored].
struct Extent {
  std::int64_t last_expired = 0;
  std::int64_t last_stored = 0;
};

namespace {

using Mode = sqlite::Transaction::Mode;

// A filter that matches little must not keep a cancelled call running for long.
constexpr int kMaxTurnsPerPage = 50;
constexpr int kMaxTurnsBack = 500;

Extent ReadExtent(sqlite::Database& database) {
  sqlite::Statement row = database.Prepare("SELECT last_expired, last_stored FROM extent");
  row.Step();
  return {row.Integer(0), row.Integer(1)};
}

void Validate(const v1::RecordQuery& query) {
  const v1::RecordFilter& filter = query.filter();
  if (query.latest() > RecordLog::kMaxLatest) {
    throw InputError(
        fmt::format("latest is {}, and may be at most {}", query.latest(), RecordLog::kMaxLatest));
  }
  if (!v1::RecordType_IsValid(filter.type()) || !v1::Severity_IsValid(filter.min_severity())) {
    throw InputError("the filter's type or min_severity is unknown to this daemon");
  }
  // Unknown kinds pass, so that one query suits daemons of several releases.
  if (filter.event_kinds_size() > RecordLog::kMaxPageSize)
    throw InputError("the filter has too many event_kinds");
  if (filter.has_start_time_ns() && filter.has_end_time_ns() &&
      filter.end_time_ns() < filter.start_time_ns()) {
    throw InputError("the filter's time range ends before it starts");
  }
}

}  // namespace

/// Builds one page, a turn at a time. Retention may move on between turns, so each turn checks for it.
class RecordLog::Scan {
 public:
  Scan(RecordLog& log, const v1::RecordQuery& query, const VehiclePredicate& may_read)
      : log_(log), database_(log.database_), query_(query), may_read_(may_read) {}

  v1::RecordPage Run() && {
    if (query_.has_latest()) {
      SeekLatest();
    } else if (!query_.cursor().empty()) {
      SeekCursor(Cursor::Parse(query_.cursor()));
    }
    for (int turn = 0; turn < kMaxTurnsPerPage; ++turn) {
      ReadTurn();
      if (!page_.more() || IsFull()) break;
    }
    return std::move(page_);
  }

 private:
  /// Holds the connection, and one consistent view of the database.
  struct Turn {
    explicit Turn(RecordLog& log)
        : lock(log.mutex_), transaction(log.database_, Mode::kRead), extent(ReadExtent(log.database_)) {}
    std::lock_guard<std::mutex> lock;
    sqlite::Transaction transaction;
    Extent extent;
  };

  void SeekCursor(const Cursor& cursor) {
    const Turn turn(log_);
    sqlite::Statement run = database_.Prepare(
        "SELECT first_sequence, coalesce((SELECT min(first_sequence) - 1 FROM runs AS later"
        "  WHERE later.first_sequence > runs.first_sequence), ?2) FROM runs WHERE name = ?1");
    if (!run.Bind(cursor.run, turn.extent.last_stored).Step() || cursor.sequence < run.Integer(0)) {
      AddGap(v1::RECORD_GAP_REASON_STORE_REPLACED, 0,
             "the cursor is from another store; going on with this one's oldest record");
      return;
    }
    position_ = std::min(cursor.sequence, run.Integer(1));
    if (*position_ < cursor.sequence) {
      AddGap(v1::RECORD_GAP_REASON_STORE_REPLACED, 0,
             "the store is an older copy of the cursor's; going on with what it has stored since");
    }
  }

  void SeekLatest() {
    std::int64_t wanted = query_.latest();
    for (int turns = 0; turns < kMaxTurnsBack; ++turns) {
      const Turn turn(log_);
      if (!position_) position_ = turn.extent.last_stored;
      sqlite::Statement rows = Select("sequence <= ?1", "DESC", *position_);
      std::int64_t seen = 0;
      for (v1::Record record; wanted > 0 && rows.Step(); ++seen) {
        position_ = rows.Integer(0) - 1;
        if (Accept(rows, record)) --wanted;
      }
      if (wanted == 0 || seen < kRowsPerTurn) return;
    }
  }

  void ReadTurn() {
    const Turn turn(log_);
    const std::int64_t start = std::max(position_.value_or(0), turn.extent.last_expired);
    if (position_ && *position_ < start) {
      AddGap(v1::RECORD_GAP_REASON_EXPIRED, start - *position_,
             fmt::format("{} records expired before they were read", start - *position_));
    }
    std::int64_t end = start;
    std::int64_t seen = 0;
    sqlite::Statement rows = Select("sequence > ?1", "ASC", start);
    for (v1::Record record; !IsFull() && rows.Step(); ++seen) {
      end = rows.Integer(0);
      if (Accept(rows, record)) *page_.add_records() = std::move(record);
    }
    if (!IsFull() && seen < kRowsPerTurn) end = turn.extent.last_stored;

    sqlite::Statement losses =
        database_.Prepare("SELECT sum(record_count) FROM losses WHERE sequence > ?1 AND sequence <= ?2");
    losses.Bind(start, end).Step();
    if (const std::int64_t lost = losses.Integer(0); lost > 0) {
      AddGap(v1::RECORD_GAP_REASON_NOT_STORED, lost,
             fmt::format("the daemon could not store {} records", lost));
    }

    sqlite::Statement run = database_.Prepare(
        "SELECT name FROM runs WHERE first_sequence <= ?1 ORDER BY first_sequence DESC LIMIT 1");
    run.Bind(end).Step();
    page_.set_cursor(Cursor{std::string(run.Bytes(0)), end}.ToString());
    page_.set_more(end < turn.extent.last_stored);
    position_ = end;
  }

  sqlite::Statement Select(std::string_view range, std::string_view order, std::int64_t bound) {
    const std::string& vehicle_id = query_.filter().vehicle_id();
    sqlite::Statement rows =
        database_.Prepare(fmt::format("SELECT sequence, vehicle_id, record FROM records WHERE {} AND {} = ?2"
                                      " ORDER BY sequence {} LIMIT {}",
                                      range, vehicle_id.empty() ? "''" : "vehicle_id", order, kRowsPerTurn));
    rows.Bind(bound, vehicle_id);
    return rows;
  }

  bool Accept(const sqlite::Statement& row, v1::Record& record) const {
    if (!may_read_(row.Bytes(1))) return false;
    const std::string_view bytes = row.Bytes(2);
    if (!record.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
      throw sqlite::Error(0, fmt::format("record {} is damaged", row.Integer(0)));
    }
    return wire::Matches(query_.filter(), record);
  }

  [[nodiscard]] bool IsFull() const {
    const auto size = static_cast<std::uint32_t>(page_.records_size());
    return size >= kMaxPageSize || (query_.page_size() > 0 && size >= query_.page_size());
  }

  void AddGap(v1::RecordGapReason reason, std::int64_t count, const std::string& message) {
    v1::RecordGap& gap = *page_.add_gaps();
    gap.set_reason(reason);
    gap.set_record_count(count);
    gap.set_message(message);
  }

  RecordLog& log_;
  sqlite::Database& database_;
  const v1::RecordQuery& query_;
  const VehiclePredicate& may_read_;
  std::optional<std::int64_t> position_;  ///< The last entry dealt with; unset to start with the oldest.
  v1::RecordPage page_;
};

RecordLog::RecordLog(const std::string& path) : database_(path) {
  Migrate(database_, SchemaSteps());
  // With these settings other connections see a transaction only after it has been synced to the disk.
  database_.Execute(
      "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 8388608");
  // Records are appended and scanned in order, and the kernel caches the file. At its default of 2 MB, each
  // connection's own cache would only grow with the store.
  database_.Execute("PRAGMA cache_size = -256");  // KiB
}

void RecordLog::Append(std::span<v1::Record> records, std::int64_t lost, std::int64_t now_ns) {
  if (records.empty() && lost == 0) return;
  const std::lock_guard lock(mutex_);
  sqlite::Transaction transaction(database_, Mode::kWrite);
  std::int64_t sequence = ReadExtent(database_).last_stored;
  database_.Prepare("INSERT OR IGNORE INTO runs VALUES (?1, ?2)").Bind(sequence + 1, run_).Step();
  if (lost > 0) database_.Prepare("INSERT INTO losses VALUES (?1, ?2)").Bind(++sequence, lost).Step();
  sqlite::Statement insert = database_.Prepare("INSERT INTO records VALUES (?1, ?2, ?3, ?4)");
  for (v1::Record& record : records) {
    record.set_id(Cursor{run_, ++sequence}.ToString());
    record.set_stored_time_ns(now_ns);
    insert.Bind(sequence, now_ns, record.vehicle_id(), sqlite::Blob{record.SerializeAsString()}).Step();
  }
  database_.Prepare("UPDATE extent SET last_stored = ?1").Bind(sequence).Step();
  transaction.Commit();
}

std::int64_t RecordLog::Expire(const Retention& retention) {
  const std::lock_guard lock(mutex_);
  sqlite::Transaction transaction(database_, Mode::kWrite);
  const Extent extent = ReadExtent(database_);
  const std::int64_t turn_end = extent.last_expired + kRowsPerTurn;
  std::int64_t last = std::clamp(extent.last_stored - retention.max_records, extent.last_expired, turn_end);
  {
    // Only the oldest entries go, even if the clock has jumped, so that one number says what is missing.
    sqlite::Statement rows = database_.Prepare(
        "SELECT sequence, stored_time_ns FROM records WHERE sequence > ?1 AND sequence <= ?2 ORDER BY "
        "sequence");
    rows.Bind(last, turn_end);
    while (rows.Step() && rows.Integer(1) < retention.min_stored_time_ns) last = rows.Integer(0);
  }
  if (last == extent.last_expired) return 0;
  database_.Prepare("DELETE FROM records WHERE sequence <= ?1").Bind(last).Step();
  database_.Prepare("DELETE FROM losses WHERE sequence <= ?1").Bind(last).Step();
  database_.Prepare("UPDATE extent SET last_expired = ?1").Bind(last).Step();
  transaction.Commit();
  return last - extent.last_expired;
}

v1::RecordPage RecordLog::Read(const v1::RecordQuery& query, const VehiclePredicate& may_read) {
  Validate(query);
  return Scan(*this, query, may_read).Run();
}

}  // namespace strutd::server
