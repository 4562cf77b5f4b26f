#pragma once

#include <filesystem>

namespace strutd::server {

/// Adds the SQLite store `file` to the PostgreSQL store that the configuration names, and prints what it
/// added. Ids and cursors stay valid. It works in short transactions, so nodes may be running, and a second
/// call adds only what is still missing. Throws InputError.
void CopyStore(const std::filesystem::path& file, const std::filesystem::path& config_file);

}  // namespace strutd::server
