#include "client/cli/common/output.h"

#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <system_error>

namespace strutd::cli {
namespace {

bool WriteAndFlush(std::string_view text, std::FILE* file) {
  return std::fwrite(text.data(), 1, text.size(), file) == text.size() && std::fflush(file) == 0;
}

}  // namespace

void WriteStandardOutput(std::string_view text) {
  if (!WriteAndFlush(text, stdout)) {
    throw std::system_error(errno, std::generic_category(), "cannot write to standard output");
  }
}

void WriteOutputFile(const std::string& path, std::string_view content) {
  if (path == "-") return WriteStandardOutput(content);
  // A device, a pipe or a link is written in place, since a rename would replace it.
  std::error_code ignored;
  const auto status = std::filesystem::symlink_status(path, ignored);
  const bool in_place = std::filesystem::exists(status) && !std::filesystem::is_regular_file(status);
  const std::string target = in_place ? path : path + ".part" + std::to_string(::getpid());
  std::FILE* file = std::fopen(target.c_str(), "wb");
  bool written = file != nullptr && WriteAndFlush(content, file);
  if (file != nullptr && std::fclose(file) != 0) written = false;
  if (written && (in_place || std::rename(target.c_str(), path.c_str()) == 0)) return;
  const int cause = errno;
  if (!in_place) std::remove(target.c_str());
  throw std::system_error(cause, std::generic_category(), "cannot write " + path);
}

}  // namespace strutd::cli
