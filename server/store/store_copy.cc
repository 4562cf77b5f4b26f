#include "server/store/store_copy.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "core/input_error.h"
#include "core/sql/sqlite.h"
#include "server/store/store_config.h"
#include "strutd/v1/records.pb.h"

namespace strutd::server {
namespace {

/// A table that is copied row by row.
struct KeyedTable {
  std::string_view name;
  std::string_view key;
  /// Of a row that both stores have, these columns are taken from the one that was stored later. If there are
  /// none, the target's row stays.
  std::string_view replaced;
};

// Outputs come last, once the records behind their cursors are there.
constexpr std::array<KeyedTable, 4> kKeyedTables = {{{"vehicles", "vehicle_id", "epoch, state"},
                                                     {"road_tiles", "tile", "cells"},
                                                     {"incidents", "id", "size, summary, recording"},
                                                     {"outputs", "name", ""}}};
constexpr std::array<std::string_view, 5> kSeriesTables = {"records", "losses", "runs", "extent",
                                                           "copied_runs"};

class StoreCopier {
 public:
  StoreCopier(sql::Database& source, StoreDatabase& target) : source_(source), target_(target) {}

  void Run() {
    const std::size_t version = SchemaVersion(source_);
    if (version == 0) throw sql::Error("the file holds no store");
    if (version > SchemaSteps().size()) throw sql::Error("a later release of strutd wrote the file");
    for (sql::Rows tables =
             source_.Query("SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'");
         tables.Next();) {
      const std::string_view name = tables.Bytes(0);
      if (std::ranges::count(kSeriesTables, name) +
              std::ranges::count(kKeyedTables, name, &KeyedTable::name) ==
          0)
        fmt::print(stderr, "The table {} is not strutd's, and is left out.\n", Quoted(name));
    }
    CopySeries();
    for (const KeyedTable& table : kKeyedTables) CopyTable(table);
  }

 private:
  void CopySeries() {
    const std::int64_t last_expired = source_.QueryInteger("SELECT last_expired FROM extent");
    sql::Rows runs = source_.Query(
        "SELECT name, first_sequence, coalesce((SELECT min(first_sequence) - 1 FROM runs AS later"
        "  WHERE later.first_sequence > runs.first_sequence), last_stored) FROM runs, extent ORDER BY 2");
    while (runs.Next()) {
      const std::int64_t first = std::max(runs.Integer(1), last_expired);
      for (bool more = first <= runs.Integer(2); more;) {
        target_.Transact(sql::Mode::kWrite, [&](sql::Database& target) {
          more = CopyPart(target, runs.Bytes(0), first, runs.Integer(2), last_expired);
        });
      }
    }
    fmt::print("records: {} copied\n", record_count_);
  }

  /// Copies the next part of a run, whose cursors go from `first` to `last`. Returns false if none was left.
  bool CopyPart(sql::Database& target, std::string_view run, std::int64_t first, std::int64_t last,
                std::int64_t last_expired) {
    first = std::max(
        first, target.QueryInteger("SELECT max(last_sequence) + 1 FROM copied_runs WHERE name = ?1", run));
    if (first > last) return false;
    last = std::min(last, first + RecordLog::kRowsPerTurn - 1);
    // There is a cursor at last_expired, but no entry.
    const std::int64_t before = std::max(first - 1, last_expired);
    const std::int64_t shift = log_.Reserve(target, last - before).sequence - before;
    target.Execute("INSERT INTO copied_runs VALUES (?1, ?2, ?3, ?4)", run, first, last, shift);

    constexpr std::string_view kPart = "WHERE sequence > ?1 AND sequence <= ?2";
    v1::Record record;
    for (sql::Rows rows =
             source_.Query(fmt::format("SELECT sequence, record FROM records {}", kPart), before, last);
         rows.Next();) {
      if (record.ParseFromString(std::string(rows.Bytes(1)))) {
        InsertRecord(target, rows.Integer(0) + shift, record);
        ++record_count_;
      } else {
        fmt::print(stderr, "Record {} is damaged, and is left out.\n", rows.Integer(0));
        target.Execute("INSERT INTO losses VALUES (?1, 1)", rows.Integer(0) + shift);
      }
    }
    for (sql::Rows rows =
             source_.Query(fmt::format("SELECT sequence, record_count FROM losses {}", kPart), before, last);
         rows.Next();)
      target.Execute("INSERT INTO losses VALUES (?1, ?2)", rows.Integer(0) + shift, rows.Integer(1));
    return true;
  }

  void CopyTable(const KeyedTable& table) {
    constexpr int kRowsPerTransaction = 100;
    std::vector<sql::Value> values(
        source_.QueryInteger("SELECT count(*) FROM pragma_table_info(?1)", table.name));
    if (values.empty()) return;  // The store is of an earlier version.
    const std::string statement = Upsert(table, values.size());
    std::int64_t total = 0;
    std::int64_t copied = 0;
    sql::Rows rows = source_.Query(fmt::format("SELECT * FROM {}", table.name));
    for (bool more = rows.Next(); more;) {
      target_.Transact(sql::Mode::kWrite, [&](sql::Database& target) {
        for (int i = 0; more && i < kRowsPerTransaction; ++i, ++total, more = rows.Next()) {
          for (int column = 0; sql::Value & value : values) value = rows.At(column++);
          if (target.QueryWith(statement, values).Next()) ++copied;
        }
      });
    }
    fmt::print("{}: {} copied{}\n", table.name, copied,
               copied < total ? fmt::format(", {} left as the database has them", total - copied) : "");
  }

  static std::string Upsert(const KeyedTable& table, std::size_t column_count) {
    std::string parameters = "?1";
    for (std::size_t number = 2; number <= column_count; ++number) parameters += fmt::format(", ?{}", number);
    const std::string action = table.replaced.empty()
                                   ? "NOTHING"
                                   : fmt::format(
                                         "UPDATE SET (stored_time_ns, {0}) = (SELECT stored_time_ns, {0} "
                                         "FROM (SELECT excluded.*) AS copy)"
                                         " WHERE excluded.stored_time_ns > {1}.stored_time_ns",
                                         table.replaced, table.name);
    return fmt::format("INSERT INTO {} VALUES ({}) ON CONFLICT ({}) DO {} RETURNING 1", table.name,
                       parameters, table.key, action);
  }

  sql::Database& source_;
  StoreDatabase& target_;
  RecordLog log_{target_};
  std::int64_t record_count_ = 0;
};

}  // namespace

void CopyStore(const std::filesystem::path& file, const std::filesystem::path& config_file) {
  const Config config(TomlTable::Parse(TomlTable::ReadText(config_file), config_file));
  const std::int64_t max_records = ReadStoreOptions(config).max_records;
  StoreDatabase target(ReadStoreAddress(config));
  if (!target.Address().IsShared())
    throw InputError(fmt::format("{} has no [store] url to copy to", config_file.string()));
  try {
    sql::OpenSqliteToRead(file)->Transact(sql::Mode::kRead,
                                          [&](sql::Database& source) { StoreCopier(source, target).Run(); });
    target.Transact(sql::Mode::kRead, [max_records](sql::Database& database) {
      const std::int64_t count = database.QueryInteger("SELECT last_stored - last_expired FROM extent");
      if (count > max_records)
        fmt::print(stderr, "Raise store.max_records to {}, or the nodes will remove the first records.\n",
                   count);
    });
  } catch (const sql::Error& error) {
    throw InputError(fmt::format("cannot copy {}: {}", file.string(), error.what()));
  }
}

}  // namespace strutd::server
