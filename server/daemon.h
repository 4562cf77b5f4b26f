#pragma once

#include <filesystem>

namespace strutd::server {

// An empty `config_file` stands for the defaults.

/// Reads the configuration and all that it refers to, and opens nothing. Throws InputError.
void CheckConfig(const std::filesystem::path& config_file);

/// Serves until SIGTERM or SIGINT, and reloads on SIGHUP. Call it before any thread exists, so that none
/// takes those signals. Throws if the daemon cannot start.
void RunDaemon(const std::filesystem::path& config_file);

}  // namespace strutd::server
