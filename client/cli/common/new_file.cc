#include "client/cli/common/new_file.h"

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <system_error>

#include "core/input_error.h"
#include "core/text/text.h"

namespace strutd::cli {

void RequireNewFile(const std::string& path) {
  if (std::error_code ignored; std::filesystem::exists(std::filesystem::symlink_status(path, ignored))) {
    throw InputError(Printable(path) +
                     " exists, and a profile is never overwritten; choose another --output");
  }
}

void WriteNewFile(const std::string& path, std::string_view content) {
  RequireNewFile(path);
  std::FILE* file = std::fopen(path.c_str(), "wbx");
  if (file == nullptr)
    throw std::system_error(errno, std::generic_category(), "cannot create " + Printable(path));
  const bool written = std::fwrite(content.data(), 1, content.size(), file) == content.size();
  if (std::fclose(file) == 0 && written) return;
  const int cause = errno;
  std::remove(path.c_str());
  throw std::system_error(cause, std::generic_category(), "cannot write " + Printable(path));
}

}  // namespace strutd::cli
