#pragma once

#include <memory>
#include <string>

#include "core/sql/database.h"

namespace strutd::sql {

/// Creates the file if it is missing. ":memory:" is a database without a file.
[[nodiscard]] std::unique_ptr<Database> OpenSqlite(const std::string& path);

/// Changes nothing, whether or not another process is writing.
[[nodiscard]] std::unique_ptr<Database> OpenSqliteToRead(const std::string& path);

}  // namespace strutd::sql
