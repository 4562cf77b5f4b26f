#include "server/store/schema.h"

#include <fmt/core.h>

#include <array>

#include "core/input_error.h"
#include "core/store_file.h"

namespace strutd::server {
namespace {

// Records and losses take their sequence numbers from one series, which has no holes. A record is kept as its
// API message, so a new field needs no step here.
constexpr std::array<std::string_view, 1> kSchemaSteps = {R"sql(
CREATE TABLE records (
  sequence INTEGER PRIMARY KEY,
  stored_time_ns INTEGER NOT NULL,
  vehicle_id TEXT NOT NULL,
  record BLOB NOT NULL
);
CREATE INDEX records_by_vehicle ON records (vehicle_id);
CREATE TABLE losses (sequence INTEGER PRIMARY KEY, record_count INTEGER NOT NULL);
CREATE TABLE runs (first_sequence INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
CREATE TABLE extent (last_expired INTEGER NOT NULL, last_stored INTEGER NOT NULL);
INSERT INTO runs VALUES (0, lower(hex(randomblob(8))));
INSERT INTO extent VALUES (0, 0);
)sql"};

}  // namespace

std::span<const std::string_view> SchemaSteps() { return kSchemaSteps; }

void Migrate(sqlite::Database& database, std::span<const std::string_view> steps) {
  const bool is_new = database.QueryInteger("SELECT count(*) FROM sqlite_schema") == 0;
  if (!is_new && database.QueryInteger("PRAGMA application_id") != kRecordFileApplicationId) {
    throw InputError("it is another program's database");
  }
  const auto version = is_new ? 0 : static_cast<std::size_t>(database.QueryInteger("PRAGMA user_version"));
  if (version > steps.size()) {
    throw InputError(
        fmt::format("a later release of strutd wrote it (schema version {}; this release reads up to {})",
                    version, steps.size()));
  }
  if (version == steps.size()) return;

  sqlite::Transaction transaction(database, sqlite::Transaction::Mode::kWrite);
  for (const std::string_view step : steps.subspan(version)) database.Execute(std::string(step));
  database.Execute(fmt::format("PRAGMA application_id = {}; PRAGMA user_version = {}",
                               kRecordFileApplicationId, steps.size()));
  transaction.Commit();
}

}  // namespace strutd::server
