#pragma once

#include <string_view>

// What a reader outside the daemon may rely on in a store's SQLite file, whatever its schema version.
namespace strutd {

/// PRAGMA application_id: "strd".
inline constexpr int kRecordFileApplicationId = 0x73747264;

/// Yields each strutd.v1.Record, serialised, in the order of storing.
inline constexpr std::string_view kRecordFileQuery = "SELECT record FROM records ORDER BY sequence";

}  // namespace strutd
