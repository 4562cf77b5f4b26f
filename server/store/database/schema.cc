#include "server/store/database/schema.h"

#include <fmt/format.h>

#include <array>
#include <vector>

#include "core/store_file.h"
#include "proto/record_conversion.h"
#include "proto/record_fields.h"

namespace strutd::server {
namespace {

bool IsPostgres(const sql::Database& database) { return database.GetDialect() == sql::Dialect::kPostgres; }

/// Fills in the words that the two databases spell differently.
void Define(sql::Database& database, std::string_view statements) {
  const bool postgres = IsPostgres(database);
  database.Script(fmt::format(fmt::runtime(statements), fmt::arg("int", postgres ? "BIGINT" : "INTEGER"),
                              fmt::arg("blob", postgres ? "BYTEA" : "BLOB"),
                              fmt::arg("json", postgres ? "JSONB" : "TEXT"),
                              // Each index of SQLite ends with the row's key by itself.
                              fmt::arg("then_sequence", postgres ? ", sequence" : ""),
                              fmt::arg("random_name", postgres ? "left(md5(gen_random_uuid()::text), 16)"
                                                               : "lower(hex(randomblob(8)))")));
}

int KindOf(const v1::Record& record) { return record.has_event() ? record.event().kind() : kCycleKind; }

// Records and losses take their sequence numbers from one series, which has no holes. A record is kept as its
// API message, so a new field needs no step here.
void CreateVersion1(sql::Database& database) {
  Define(database, R"sql(
CREATE TABLE records (
  sequence {int} PRIMARY KEY,
  stored_time_ns {int} NOT NULL,
  vehicle_id TEXT NOT NULL,
  record {blob} NOT NULL
);
CREATE INDEX records_by_vehicle ON records (vehicle_id{then_sequence});
CREATE TABLE losses (sequence {int} PRIMARY KEY, record_count {int} NOT NULL);
CREATE TABLE runs (first_sequence {int} PRIMARY KEY, name TEXT NOT NULL UNIQUE);
CREATE TABLE extent (last_expired {int} NOT NULL, last_stored {int} NOT NULL);
INSERT INTO runs VALUES (0, {random_name});
INSERT INTO extent VALUES (0, 0);
)sql");
}

void FillKindsAndDates(sql::Database& database) {
  v1::Record record;
  for (std::int64_t last = -1, before = -2; last != before;) {
    before = last;
    std::vector<std::array<std::int64_t, 3>> updates;
    for (sql::Rows rows = database.Query(
             "SELECT sequence, record FROM records WHERE sequence > ?1 ORDER BY sequence LIMIT 1000", last);
         rows.Next();) {
      last = rows.Integer(0);
      if (record.ParseFromString(std::string(rows.Bytes(1))))
        updates.push_back({KindOf(record), wire::WallTimeNs(record), last});
    }
    for (const auto& [kind, date_ns, sequence] : updates)
      database.Execute("UPDATE records SET kind = ?1, date_ns = ?2 WHERE sequence = ?3", kind, date_ns,
                       sequence);
  }
}

// The views are a promise to SQL users, as the tables are not. docs/operations.md describes them.
constexpr std::string_view kViews = R"sql(
CREATE FUNCTION to_time(ns BIGINT) RETURNS timestamptz LANGUAGE SQL IMMUTABLE RETURN to_timestamp(ns / 1e9::float8);
CREATE INDEX records_by_time ON records (to_time(date_ns));
CREATE VIEW events AS
  SELECT to_time(date_ns) AS "time", to_time(stored_time_ns) AS stored_time, sequence, vehicle_id, field.*
  FROM records, jsonb_to_record(fields) AS field (
    id text, time_s numeric, profile text, backlog boolean, kind text, severity text, wheel text, value float8,
    description text, flags text, tip_cause text, latitude_deg float8, longitude_deg float8)
  WHERE records.kind <> 0;
CREATE VIEW cycles AS
  SELECT to_time(date_ns) AS "time", to_time(stored_time_ns) AS stored_time, sequence, vehicle_id, field.*
  FROM records, jsonb_to_record(fields) AS field (
    id text, time_s numeric, profile text, backlog boolean, loading_start_s numeric, hauling_start_s numeric,
    tipping_start_s numeric, passes integer, payload_kg float8, weighed_moving boolean, payload_offset_x_m float8,
    payload_offset_y_m float8, carry_back_kg float8, verdict text, share_over_110 float8, policy_met boolean,
    distance_m float8, peak_ltr float8, peak_rack float8, peak_pitch float8, peak_bias float8, max_tkph float8,
    max_dynamic_load_coefficient float8, tkph jsonb, dynamic_load_coefficient jsonb, flags text, partial boolean,
    loading_latitude_deg float8, loading_longitude_deg float8, tipping_latitude_deg float8,
    tipping_longitude_deg float8)
  WHERE records.kind = 0;
)sql";

// `fields` is the record as JSON, for the views, so only PostgreSQL fills it. `copied_runs` says where the
// entries of another store lie in this one.
void CreateVersion2(sql::Database& database) {
  Define(database, R"sql(
ALTER TABLE records ADD COLUMN kind {int};
ALTER TABLE records ADD COLUMN date_ns {int};
ALTER TABLE records ADD COLUMN fields {json};
CREATE TABLE vehicles (
  vehicle_id TEXT PRIMARY KEY,
  epoch {int} NOT NULL,
  stored_time_ns {int} NOT NULL,
  state {blob} NOT NULL
);
CREATE TABLE outputs (name TEXT PRIMARY KEY, last_cursor TEXT NOT NULL);
CREATE TABLE copied_runs (
  name TEXT NOT NULL,
  first_sequence {int} NOT NULL,
  last_sequence {int} NOT NULL,
  shift {int} NOT NULL,
  PRIMARY KEY (name, first_sequence)
);
CREATE TABLE road_tiles (tile {int} PRIMARY KEY, stored_time_ns {int} NOT NULL, cells {blob} NOT NULL);
CREATE TABLE incidents (
  id TEXT PRIMARY KEY,
  vehicle_id TEXT NOT NULL,
  time_ns {int} NOT NULL,
  stored_time_ns {int} NOT NULL,
  size {int} NOT NULL,
  summary {blob} NOT NULL,
  recording {blob} NOT NULL
);
CREATE INDEX incidents_by_vehicle ON incidents (vehicle_id, time_ns);
)sql");
  FillKindsAndDates(database);
  Define(database, "CREATE INDEX records_by_kind ON records (kind, date_ns{then_sequence})");
  if (!IsPostgres(database)) return;
  Define(database, kViews);
  // A state is replaced every few seconds, so compressing it would cost more than it saves.
  database.Script("ALTER TABLE vehicles ALTER state SET STORAGE EXTERNAL");
}

constexpr std::array<SchemaStep, 2> kSchemaSteps = {CreateVersion1, CreateVersion2};

void SetSchemaVersion(sql::Database& database, std::size_t version) {
  database.Script(IsPostgres(database) ? fmt::format("UPDATE schema_version SET version = {}", version)
                                       : fmt::format("PRAGMA application_id = {}; PRAGMA user_version = {}",
                                                     kRecordFileApplicationId, version));
}

}  // namespace

std::span<const SchemaStep> SchemaSteps() { return kSchemaSteps; }

std::size_t SchemaVersion(sql::Database& database) {
  if (IsPostgres(database)) {
    const bool is_new =
        database.QueryInteger("SELECT count(*) FROM pg_tables WHERE schemaname = 'strutd'") == 0;
    return is_new ? 0 : database.QueryInteger("SELECT version FROM strutd.schema_version");
  }
  if (database.QueryInteger("SELECT count(*) FROM sqlite_schema") == 0) return 0;
  if (database.QueryInteger("PRAGMA application_id") != kRecordFileApplicationId)
    throw sql::Error("it is another program's database");
  return database.QueryInteger("PRAGMA user_version");
}

void Migrate(sql::Database& database, std::span<const SchemaStep> steps) {
  if (SchemaVersion(database) == steps.size()) return;
  database.Transact(sql::Mode::kWrite, [steps](sql::Database& writer) {
    // Another node may have been first.
    const std::size_t version = SchemaVersion(writer);
    if (version > steps.size()) {
      throw sql::Error(
          fmt::format("a later release of strutd wrote it (schema version {}; this release reads up to {})",
                      version, steps.size()));
    }
    if (version == 0 && IsPostgres(writer)) {
      // Even with IF NOT EXISTS, this would need the right to create one.
      if (writer.QueryInteger("SELECT count(*) FROM pg_namespace WHERE nspname = 'strutd'") == 0)
        writer.Script("CREATE SCHEMA strutd");
      writer.Script("CREATE TABLE schema_version AS SELECT 0 AS version");
    }
    for (const SchemaStep step : steps.subspan(version)) step(writer);
    SetSchemaVersion(writer, steps.size());
  });
}

void InsertRecord(sql::Database& database, std::int64_t sequence, const v1::Record& record) {
  database.Execute(
      "INSERT INTO records (sequence, stored_time_ns, vehicle_id, record, kind, date_ns, fields)"
      " VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)",
      sequence, record.stored_time_ns(), record.vehicle_id(), sql::Blob{record.SerializeAsString()},
      KindOf(record), wire::WallTimeNs(record),
      IsPostgres(database) ? std::optional(wire::ToJson(record)) : std::nullopt);
}

}  // namespace strutd::server
