#pragma once

#include <string>
#include <string_view>

namespace strutd::cli {

/// Throws InputError if anything is at `path`, so that a command can refuse before it does its work.
void RequireNewFile(const std::string& path);

/// Creates the file, and never replaces one. Throws InputError or std::system_error.
void WriteNewFile(const std::string& path, std::string_view content);

}  // namespace strutd::cli
