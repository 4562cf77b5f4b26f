#include "core/text/scratch_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <utility>
#include <vector>

#include "core/input_error.h"

namespace strutd {
namespace {

constexpr std::size_t kScratchBufferBytes = std::size_t{1} << 20;

std::string ScratchFolder() {
  const char* folder = std::getenv("TMPDIR");
  return folder != nullptr && *folder != 0 ? folder : "/tmp";
}

[[noreturn]] void FailInScratch() {
  const int cause = errno;
  throw InputError(fmt::format("cannot use a temporary file in {}: {}; set TMPDIR to a folder with room",
                               ScratchFolder(), std::strerror(cause)));
}

class RewoundBytes final : public ByteSource {
 public:
  explicit RewoundBytes(std::shared_ptr<ByteSource> whole) : whole_(std::move(whole)) {}

  std::size_t Read(std::span<char> buffer) override {
    const std::size_t count = whole_->ReadAt(position_, buffer);
    position_ += count;
    return count;
  }
  [[nodiscard]] std::optional<std::uint64_t> Size() const override { return whole_->Size(); }
  std::size_t ReadAt(std::uint64_t offset, std::span<char> buffer) override {
    return whole_->ReadAt(offset, buffer);
  }

 private:
  std::shared_ptr<ByteSource> whole_;
  std::uint64_t position_ = 0;
};

}  // namespace

ScratchFile::~ScratchFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

std::uint64_t ScratchFile::Append(std::span<const char> bytes) {
  if (tail_.size() >= kScratchBufferBytes) {
    WriteToDisk(on_disk_, tail_);
    on_disk_ += tail_.size();
    tail_.clear();
  }
  tail_.append(bytes.data(), bytes.size());
  return on_disk_ + tail_.size() - bytes.size();
}

void ScratchFile::Overwrite(std::uint64_t offset, std::span<const char> bytes) {
  if (offset < on_disk_) return WriteToDisk(offset, bytes);
  std::ranges::copy(bytes, &tail_[offset - on_disk_]);
}

void ScratchFile::WriteToDisk(std::uint64_t offset, std::span<const char> bytes) {
  if (descriptor_ < 0) {
    std::string path = ScratchFolder() + "/strutd-XXXXXX";
    descriptor_ = ::mkostemp(path.data(), O_CLOEXEC);
    if (descriptor_ < 0) FailInScratch();
    ::unlink(path.c_str());
  }
  for (std::size_t done = 0; done < bytes.size();) {
    const ssize_t count = ::pwrite(descriptor_, &bytes[done], bytes.size() - done, offset + done);
    if (count < 0 && errno != EINTR) FailInScratch();
    done += std::max<ssize_t>(count, 0);
  }
}

std::size_t ScratchFile::Read(std::span<char> buffer) {
  const std::size_t count = ReadAt(position_, buffer);
  position_ += count;
  return count;
}

std::size_t ScratchFile::ReadAt(std::uint64_t offset, std::span<char> buffer) {
  if (offset >= on_disk_ + tail_.size()) return 0;
  std::size_t done = 0;
  while (done < buffer.size() && offset + done < on_disk_) {
    const ssize_t count = ::pread(descriptor_, &buffer[done], buffer.size() - done, offset + done);
    if (count == 0 || (count < 0 && errno != EINTR)) FailInScratch();
    done += std::max<ssize_t>(count, 0);
  }
  if (done == buffer.size()) return done;
  return done + tail_.copy(&buffer[done], buffer.size() - done, offset + done - on_disk_);
}

std::shared_ptr<ByteSource> Seekable(std::shared_ptr<ByteSource> bytes, const std::string& name) {
  if (bytes->Size()) return bytes;
  auto copy = std::make_shared<ScratchFile>();
  std::vector<char> buffer(std::size_t{1} << 16);
  while (const std::size_t count = bytes->Read(buffer)) {
    const std::uint64_t size = copy->Append(std::span(buffer).first(count)) + count;
    CheckUnpackedSize(name, bytes->PackedBytes().value_or(size), size);
  }
  return copy;
}

std::shared_ptr<ByteSource> Rewound(std::shared_ptr<ByteSource> seekable) {
  return std::make_shared<RewoundBytes>(std::move(seekable));
}

}  // namespace strutd
