#pragma once

#include <string>
#include <string_view>

namespace strutd::cli {

/// Writes to standard output at once. Throws std::system_error if that fails, as on a full disk.
void WriteStandardOutput(std::string_view text);

/// Replaces the file only once all of `content` is written; "-" is standard output. Throws std::system_error.
void WriteOutputFile(const std::string& path, std::string_view content);

}  // namespace strutd::cli
