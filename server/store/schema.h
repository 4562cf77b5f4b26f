#pragma once

#include <span>
#include <string_view>

#include "server/store/sqlite.h"

namespace strutd::server {

/// The SQL that takes a store from version i to i + 1. Steps are only ever appended.
[[nodiscard]] std::span<const std::string_view> SchemaSteps();

/// Applies the steps that the database lacks, all or none. Throws InputError, having changed nothing, if it
/// belongs to another program or to a later release.
void Migrate(sqlite::Database& database, std::span<const std::string_view> steps);

}  // namespace strutd::server
