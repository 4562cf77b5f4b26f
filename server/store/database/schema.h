#pragma once

#include <cstdint>
#include <span>

#include "core/sql/database.h"

namespace strutd::v1 {
class Record;
}

namespace strutd::server {

/// In the column `kind` of `records`, which for an event holds its EventKind.
inline constexpr int kCycleKind = 0;

/// Step i takes a store from version i to i + 1. Steps are only ever appended.
using SchemaStep = void (*)(sql::Database&);
[[nodiscard]] std::span<const SchemaStep> SchemaSteps();

/// Applies the steps that the database lacks, all or none. Throws sql::Error, having changed nothing, if it
/// belongs to another program or to a later release.
void Migrate(sql::Database& database, std::span<const SchemaStep> steps);

/// 0 for an empty database. Throws sql::Error if it is another program's.
[[nodiscard]] std::size_t SchemaVersion(sql::Database& database);

void InsertRecord(sql::Database& database, std::int64_t sequence, const v1::Record& record);

}  // namespace strutd::server
