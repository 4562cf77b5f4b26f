#include "server/store/record_log.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "core/input_error.h"
#include "proto/record_conversion.h"
#include "server/store/database/schema.h"

namespace strutd::server {

/// The entries that are kept have sequence numbers in (last_expired, last_stored].
struct Extent {
  std::int64_t last_expired = 0;
  std::int64_t last_stored = 0;
};

namespace {

// A filter that matches little must not keep a cancelled call running for long.
constexpr int kMaxTurnsPerPage = 50;
constexpr int kMaxTurnsBack = 500;

Extent ReadExtent(sql::Database& database) {
  sql::Rows row = database.Query("SELECT last_expired, last_stored FROM extent");
  row.Next();
  return {row.Integer(0), row.Integer(1)};
}

/// False if it is damaged, which must not keep a reader from the records after it.
bool ParseRecord(std::string_view bytes, v1::Record& record) {
  return record.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())) && !record.id().empty();
}

/// Where a cursor of another store lies in this one, if that store was copied here.
std::optional<std::int64_t> FindCopied(sql::Database& database, const Cursor& cursor) {
  sql::Rows part = database.Query(
      "SELECT last_sequence, shift FROM copied_runs WHERE name = ?1 AND first_sequence <= ?2"
      " ORDER BY first_sequence DESC LIMIT 1",
      cursor.run, cursor.sequence);
  if (!part.Next()) return std::nullopt;
  return std::min(cursor.sequence, part.Integer(0)) + part.Integer(1);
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

/// Builds one page, a transaction at a time. Retention may move on between them, so each checks for it.
class RecordLog::Scan {
 public:
  Scan(StoreDatabase& store, const v1::RecordQuery& query, const VehiclePredicate& may_read)
      : store_(store), query_(query), may_read_(may_read), wanted_latest_(query.latest()) {}

  v1::RecordPage Run() && {
    if (query_.has_latest()) {
      for (int turn = 0; turn < kMaxTurnsBack && Turn(&Scan::SeekLatest);) ++turn;
    } else if (!query_.cursor().empty()) {
      cursor_ = Cursor::Parse(query_.cursor());
    }
    for (int turn = 0; turn < kMaxTurnsPerPage && Turn(&Scan::ReadOn);) ++turn;
    return std::move(page_);
  }

 private:
  /// Each step returns whether it has more to do.
  bool Turn(bool (Scan::*step)(sql::Database&, const Extent&)) {
    bool more = false;
    store_.Transact(sql::Mode::kRead,
                    [&](sql::Database& database) { more = (this->*step)(database, ReadExtent(database)); });
    return more;
  }

  void SeekCursor(sql::Database& database, const Extent& extent, const Cursor& cursor) {
    sql::Rows run = database.Query(
        "SELECT first_sequence, coalesce((SELECT min(first_sequence) - 1 FROM runs AS later"
        "  WHERE later.first_sequence > runs.first_sequence), ?2) FROM runs WHERE name = ?1",
        cursor.run, extent.last_stored);
    if (!run.Next() || cursor.sequence < run.Integer(0)) {
      position_ = FindCopied(database, cursor);
      if (position_) return;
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

  bool SeekLatest(sql::Database& database, const Extent& extent) {
    if (!position_) position_ = extent.last_stored;
    if (wanted_latest_ == 0) return false;
    sql::Rows rows = Select(database, "sequence <= ?1", "DESC", *position_);
    std::int64_t seen = 0;
    for (v1::Record record; wanted_latest_ > 0 && rows.Next(); ++seen) {
      position_ = rows.Integer(0) - 1;
      if (may_read_(rows.Bytes(1)) && ParseRecord(rows.Bytes(2), record) &&
          wire::Matches(query_.filter(), record))
        --wanted_latest_;
    }
    return wanted_latest_ > 0 && seen == kRowsPerTurn;
  }

  bool ReadOn(sql::Database& database, const Extent& extent) {
    if (const auto cursor = std::exchange(cursor_, std::nullopt)) SeekCursor(database, extent, *cursor);
    const std::int64_t start = std::max(position_.value_or(0), extent.last_expired);
    if (position_ && *position_ < start) {
      AddGap(v1::RECORD_GAP_REASON_EXPIRED, start - *position_,
             fmt::format("{} records expired before they were read", start - *position_));
    }
    std::int64_t end = start;
    std::int64_t seen = 0;
    sql::Rows rows = Select(database, "sequence > ?1", "ASC", start);
    for (v1::Record record; !IsFull() && rows.Next(); ++seen) {
      end = rows.Integer(0);
      if (!may_read_(rows.Bytes(1))) continue;
      if (!ParseRecord(rows.Bytes(2), record)) {
        AddGap(v1::RECORD_GAP_REASON_NOT_STORED, 1, fmt::format("record {} is damaged", end));
      } else if (wire::Matches(query_.filter(), record)) {
        *page_.add_records() = std::move(record);
      }
    }
    if (!IsFull() && seen < kRowsPerTurn) end = extent.last_stored;

    sql::Rows stretch = database.Query(
        "SELECT name, (SELECT sum(record_count) FROM losses WHERE sequence > ?1 AND sequence <= ?2)"
        " FROM runs WHERE first_sequence <= ?2 ORDER BY first_sequence DESC LIMIT 1",
        start, end);
    stretch.Next();
    if (const std::int64_t lost = stretch.Integer(1); lost > 0) {
      AddGap(v1::RECORD_GAP_REASON_NOT_STORED, lost,
             fmt::format("the daemon could not store {} records", lost));
    }
    page_.set_cursor(Cursor{std::string(stretch.Bytes(0)), end}.ToString());
    page_.set_more(end < extent.last_stored);
    position_ = end;
    return page_.more() && !IsFull();
  }

  sql::Rows Select(sql::Database& database, std::string_view range, std::string_view order,
                   std::int64_t bound) {
    const std::string& vehicle_id = query_.filter().vehicle_id();
    return database.Query(fmt::format("SELECT sequence, vehicle_id, record FROM records WHERE {} AND {} = ?2"
                                      " ORDER BY sequence {} LIMIT {}",
                                      range, vehicle_id.empty() ? "''" : "vehicle_id", order, kRowsPerTurn),
                          bound, vehicle_id);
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

  StoreDatabase& store_;
  const v1::RecordQuery& query_;
  const VehiclePredicate& may_read_;
  std::int64_t wanted_latest_;
  std::optional<Cursor> cursor_;          ///< Until it has been sought.
  std::optional<std::int64_t> position_;  ///< The last entry dealt with; unset to start with the oldest.
  v1::RecordPage page_;
};

Cursor RecordLog::Reserve(sql::Database& database, std::int64_t count) {
  if (std::exchange(session_, store_.WriterSession()) != store_.WriterSession()) run_ = RandomRunName();
  database.Execute(
      "INSERT INTO runs SELECT last_stored + 1, ?1 FROM extent WHERE true ON CONFLICT DO NOTHING", run_);
  database.Execute("UPDATE extent SET last_stored = last_stored + ?1", count);
  if (store_.Address().IsShared()) database.Execute(fmt::format("NOTIFY {}", kChannel));
  // All nodes write under the name of the one that connected last.
  sql::Rows row =
      database.Query("SELECT name, last_stored FROM runs, extent ORDER BY first_sequence DESC LIMIT 1");
  row.Next();
  return {std::string(row.Bytes(0)), row.Integer(1) - count};
}

void RecordLog::Append(sql::Database& database, std::span<v1::Record> records, std::int64_t lost,
                       std::int64_t now_ns) {
  if (records.empty() && lost == 0) return;
  Cursor last = Reserve(database, std::ssize(records) + (lost > 0 ? 1 : 0));
  if (lost > 0) database.Execute("INSERT INTO losses VALUES (?1, ?2)", ++last.sequence, lost);
  for (v1::Record& record : records) {
    ++last.sequence;
    record.set_id(last.ToString());
    record.set_stored_time_ns(now_ns);
    InsertRecord(database, last.sequence, record);
  }
}

bool RecordLog::Holds(sql::Database& database, const v1::Record& record) {
  return !record.id().empty() &&
         database.QueryInteger("SELECT count(*) FROM records WHERE sequence = ?1 AND record = ?2",
                               Cursor::Parse(record.id()).sequence,
                               sql::Blob{record.SerializeAsString()}) > 0;
}

std::int64_t RecordLog::Expire(const Retention& retention) {
  std::int64_t count = 0;
  store_.Transact(sql::Mode::kWrite, [&](sql::Database& database) {
    const Extent extent = ReadExtent(database);
    const std::int64_t turn_end = std::min(extent.last_expired + kRowsPerTurn, extent.last_stored);
    std::int64_t last = std::clamp(extent.last_stored - retention.max_records, extent.last_expired, turn_end);
    if (retention.min_stored_time_ns) {
      // Only the oldest entries go, even if the clock has jumped, so that one number says what is missing.
      sql::Rows rows = database.Query(
          "SELECT sequence, stored_time_ns FROM records WHERE sequence > ?1 AND sequence <= ?2 ORDER BY "
          "sequence",
          last, turn_end);
      while (rows.Next() && rows.Integer(1) < *retention.min_stored_time_ns) last = rows.Integer(0);
    }
    count = last - extent.last_expired;
    if (count == 0) return;
    database.Execute("DELETE FROM records WHERE sequence <= ?1", last);
    database.Execute("DELETE FROM losses WHERE sequence <= ?1", last);
    database.Execute("UPDATE extent SET last_expired = ?1", last);
  });
  return count;
}

v1::RecordPage RecordLog::Read(const v1::RecordQuery& query, const VehiclePredicate& may_read) const {
  Validate(query);
  return Scan(store_, query, may_read).Run();
}

void RecordLog::ForEach(const RecordRange& range, const VehiclePredicate& may_read,
                        const std::function<void(const v1::Record&)>& visit) const {
  v1::Record record;
  for (const int kind : range.kinds) {
    std::int64_t date_ns = range.start_ns;
    std::int64_t sequence = 0;
    for (std::int64_t seen = kRowsPerTurn; seen == kRowsPerTurn;) {
      seen = 0;
      store_.Transact(sql::Mode::kRead, [&](sql::Database& database) {
        sql::Rows rows = database.Query(
            "SELECT date_ns, sequence, vehicle_id, record FROM records WHERE kind = ?1"
            " AND (date_ns, sequence) > (?2, ?3) AND date_ns < ?4 ORDER BY date_ns, sequence LIMIT ?5",
            kind, date_ns, sequence, range.end_ns, kRowsPerTurn);
        for (; rows.Next(); ++seen) {
          date_ns = rows.Integer(0);
          sequence = rows.Integer(1);
          if (may_read(rows.Bytes(2)) && ParseRecord(rows.Bytes(3), record)) visit(record);
        }
      });
    }
  }
}

std::optional<v1::Record> RecordLog::Find(std::string_view id) const {
  const Cursor cursor = Cursor::Parse(id);
  v1::Record record;
  store_.Transact(sql::Mode::kRead, [&](sql::Database& database) {
    const std::int64_t sequence = FindCopied(database, cursor).value_or(cursor.sequence);
    sql::Rows row = database.Query("SELECT record FROM records WHERE sequence = ?1", sequence);
    if (row.Next() && !ParseRecord(row.Bytes(0), record)) record.Clear();
  });
  return record.id() == id ? std::optional(record) : std::nullopt;
}

}  // namespace strutd::server
