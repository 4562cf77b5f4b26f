#pragma once

#include <filesystem>

namespace strutd::server {

/// Keeps a second daemon out of a folder. It writes nothing, so it works on a full disk, and the kernel lets
/// go of it however the process ends.
class FolderLock {
 public:
  /// Creates the folder if it is missing. Throws InputError.
  explicit FolderLock(const std::filesystem::path& folder);
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock();

 private:
  int descriptor_ = -1;
};

}  // namespace strutd::server
