#pragma once

#include <vector>

#include "client/cli/records/cursors.h"
#include "client/cli/records/record_printer.h"
#include "client/connection.h"

// Records from daemons. Each is read from its cursor, or as `query` says if it has none. A cursor moves only
// once the records before it are printed. The result is the exit status: 1 if records may be missing.
namespace strutd::cli {

/// What is stored now, merged in order of storing.
[[nodiscard]] int ListRecords(const std::vector<client::Connection>& connections,
                              const v1::RecordQuery& query, Cursors& cursors, RecordPrinter& printer);

/// That and each new record, reconnecting as needed, until SIGINT or SIGTERM.
[[nodiscard]] int FollowRecords(const std::vector<client::Connection>& connections,
                                const v1::RecordQuery& query, Cursors& cursors, RecordPrinter& printer);

}  // namespace strutd::cli
