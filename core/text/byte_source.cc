#include "core/text/byte_source.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <utility>
#include <vector>

#include "core/input_error.h"

namespace strutd {
namespace {

/// Uses read(2), which unlike fread() hands over what a pipe has without waiting for a full buffer.
class FileBytes final : public ByteSource {
 public:
  explicit FileBytes(const std::string& path)
      : name_(InputName(path)),
        descriptor_(path == "-" ? ::dup(STDIN_FILENO) : ::open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
    if (descriptor_ < 0) throw InputError(fmt::format("cannot open {}: {}", name_, std::strerror(errno)));
    struct stat status {};
    if (::fstat(descriptor_, &status) == 0 && S_ISREG(status.st_mode)) size_ = status.st_size;
    seekable_ = size_ > 0 && ::lseek(descriptor_, 0, SEEK_CUR) == 0;
  }
  FileBytes(const FileBytes&) = delete;
  FileBytes& operator=(const FileBytes&) = delete;
  ~FileBytes() override { ::close(descriptor_); }

  /// The first `count` bytes, or fewer if the file is shorter. Read() still returns them.
  std::string_view Head(std::size_t count) {
    char byte = 0;
    while (head_.size() < count && ReadFile({&byte, 1}) == 1) head_ += byte;
    return head_;
  }

  std::size_t Read(std::span<char> buffer) override {
    if (head_.empty()) return ReadFile(buffer);
    const std::size_t count = head_.copy(buffer.data(), buffer.size());
    head_.erase(0, count);
    return count;
  }

  [[nodiscard]] std::optional<double> FractionRead() const override {
    if (size_ == 0) return std::nullopt;
    return std::min(1.0, static_cast<double>(position_) / static_cast<double>(size_));
  }

  [[nodiscard]] bool Ready() const override {
    pollfd request{descriptor_, POLLIN, 0};
    return size_ > 0 || !head_.empty() || ::poll(&request, 1, 0) != 0;
  }

  void Pause(int milliseconds) const override { ::poll(nullptr, 0, milliseconds); }

  [[nodiscard]] std::optional<std::uint64_t> Size() const override {
    return seekable_ ? std::optional<std::uint64_t>(size_) : std::nullopt;
  }

  std::size_t ReadAt(std::uint64_t offset, std::span<char> buffer) override {
    std::size_t done = 0;
    while (done < buffer.size() && offset < static_cast<std::uint64_t>(size_)) {
      const ssize_t count = ::pread(descriptor_, &buffer[done], buffer.size() - done, offset + done);
      if (count == 0) break;
      if (count > 0) done += count;
      if (count < 0 && errno != EINTR) FailToRead();
    }
    position_ += static_cast<off_t>(done);
    return done;
  }

 private:
  std::size_t ReadFile(std::span<char> buffer) {
    for (;;) {
      const ssize_t count = ::read(descriptor_, buffer.data(), buffer.size());
      if (count >= 0) {
        position_ += count;
        return count;
      }
      if (errno != EINTR) FailToRead();
    }
  }

  [[noreturn]] void FailToRead() const {
    throw InputError(fmt::format("cannot read {}: {}", name_, std::strerror(errno)));
  }

  std::string name_;
  int descriptor_;
  std::string head_;
  off_t size_ = 0;
  off_t position_ = 0;
  bool seekable_ = false;
};

class GzipBytes final : public ByteSource {
 public:
  GzipBytes(std::shared_ptr<ByteSource> packed, std::string name)
      : packed_(std::move(packed)), name_(std::move(name)) {
    constexpr int kGzipWrapper = 16;
    if (inflateInit2(&stream_, MAX_WBITS + kGzipWrapper) != Z_OK) throw std::bad_alloc();
  }
  GzipBytes(const GzipBytes&) = delete;
  GzipBytes& operator=(const GzipBytes&) = delete;
  ~GzipBytes() override { inflateEnd(&stream_); }

  std::size_t Read(std::span<char> buffer) override {
    stream_.next_out = reinterpret_cast<Bytef*>(buffer.data());
    stream_.avail_out = buffer.size();
    while (stream_.avail_out == buffer.size()) {
      if (stream_.avail_in == 0) {
        stream_.next_in = reinterpret_cast<Bytef*>(input_.data());
        stream_.avail_in = packed_->Read(input_);
        packed_bytes_ += stream_.avail_in;
        if (stream_.avail_in == 0 && between_members_) return 0;
      }
      const int status = inflate(&stream_, Z_NO_FLUSH);
      if (status == Z_BUF_ERROR) throw InputError(name_ + ": the gzip data is cut short");
      if (status != Z_OK && status != Z_STREAM_END) throw InputError(name_ + ": the gzip data is damaged");
      // Loggers append a gzip member each time they reopen their file.
      between_members_ = status == Z_STREAM_END;
      if (between_members_) inflateReset(&stream_);
    }
    return buffer.size() - stream_.avail_out;
  }

  [[nodiscard]] std::optional<double> FractionRead() const override { return packed_->FractionRead(); }
  [[nodiscard]] bool Ready() const override { return stream_.avail_in > 0 || packed_->Ready(); }
  void Pause(int milliseconds) const override { packed_->Pause(milliseconds); }
  [[nodiscard]] std::optional<std::uint64_t> PackedBytes() const override {
    return packed_bytes_ - stream_.avail_in;
  }

 private:
  std::shared_ptr<ByteSource> packed_;
  std::string name_;
  std::vector<char> input_ = std::vector<char>(std::size_t{1} << 16);
  z_stream stream_{};
  std::uint64_t packed_bytes_ = 0;
  bool between_members_ = false;
};

class MemoryBytes final : public ByteSource {
 public:
  explicit MemoryBytes(std::string content) : content_(std::move(content)) {}

  std::size_t Read(std::span<char> buffer) override {
    const std::size_t count = content_.copy(buffer.data(), buffer.size(), position_);
    position_ += count;
    return count;
  }

  [[nodiscard]] std::optional<std::uint64_t> Size() const override { return content_.size(); }

  std::size_t ReadAt(std::uint64_t offset, std::span<char> buffer) override {
    return offset < content_.size() ? content_.copy(buffer.data(), buffer.size(), offset) : 0;
  }

 private:
  std::string content_;
  std::size_t position_ = 0;
};

}  // namespace

std::size_t ReadFully(ByteSource& source, std::span<char> buffer) {
  std::size_t done = 0;
  while (done < buffer.size()) {
    const std::size_t count = source.Read(buffer.subspan(done));
    if (count == 0) break;
    done += count;
  }
  return done;
}

void CheckUnpackedSize(const std::string& name, std::uint64_t packed_bytes, std::uint64_t unpacked_bytes) {
  // Recordings pack 3 to 50 times, and nothing but padding comes near deflate's limit of 1,032.
  constexpr std::uint64_t kMaxGrowth = 250;
  constexpr std::uint64_t kAlwaysAllowedBytes = std::uint64_t{32} << 20;
  if (unpacked_bytes <= kAlwaysAllowedBytes ||
      (unpacked_bytes - kAlwaysAllowedBytes) / kMaxGrowth <= packed_bytes)
    return;
  throw InputError(fmt::format("{}: it unpacks to more than {} times its size, which no recording does", name,
                               kMaxGrowth));
}

std::string InputName(const std::string& path) { return path == "-" ? "standard input" : path; }

std::shared_ptr<ByteSource> OpenBytes(const std::string& path) {
  auto file = std::make_shared<FileBytes>(path);
  if (file->Head(2) == "\x1f\x8b") return std::make_shared<GzipBytes>(std::move(file), InputName(path));
  return file;
}

std::shared_ptr<ByteSource> BytesOf(std::string content) {
  return std::make_shared<MemoryBytes>(std::move(content));
}

}  // namespace strutd
