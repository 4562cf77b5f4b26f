#include "server/store/folder_lock.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "core/input_error.h"

namespace strutd::server {

FolderLock::FolderLock(const std::filesystem::path& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (!error) {
    descriptor_ = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor_ >= 0 && access(folder.c_str(), W_OK) == 0 && flock(descriptor_, LOCK_EX | LOCK_NB) == 0)
      return;
    error.assign(errno, std::generic_category());
    if (descriptor_ >= 0) close(descriptor_);
  }
  if (error == std::errc::operation_would_block) {
    throw InputError(
        fmt::format("state_dir {} is in use by another strutd; give each daemon its own", folder.string()));
  }
  throw InputError(fmt::format("cannot use state_dir {}: {}", folder.string(), error.message()));
}

FolderLock::~FolderLock() { close(descriptor_); }

}  // namespace strutd::server
