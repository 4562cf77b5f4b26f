#include "client/internal/backlog_files.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <fstream>
#include <optional>
#include <utility>

#include "client/internal/clock.h"
#include "core/input_error.h"
#include "core/text/checksum.h"
#include "core/text/text.h"

namespace strutd::client {

class Descriptor {
 public:
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() {
    if (number_ >= 0) close(number_);
  }

  [[nodiscard]] int Number() const { return number_; }

 private:
  int number_;
};

namespace {

constexpr std::string_view kFormatName = "strutd backlog ";
constexpr std::string_view kFirstLine = "strutd backlog 1\n";
constexpr std::string_view kExtension = ".backlog";
/// Several times the largest file that we write.
constexpr std::size_t kMaxFileBytes = std::size_t{8} << 20;

/// Any id makes one harmless name of its own, also "..", or "a/b".
std::string FolderName(std::string_view vehicle_id) {
  std::string name;
  for (const char letter : vehicle_id) {
    const bool is_plain = (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') ||
                          (letter >= '0' && letter <= '9') || letter == '-' || letter == '_';
    name += is_plain ? std::string(1, letter) : fmt::format("%{:02X}", static_cast<unsigned char>(letter));
  }
  return name;
}

/// 0 if the text is not a number.
std::uint64_t ToNumber(std::string_view text) {
  std::uint64_t number = 0;
  const auto parsed = std::from_chars(text.data(), text.data() + text.size(), number);
  return parsed.ptr == text.data() + text.size() ? number : 0;
}

std::string ReadStart(const std::filesystem::path& path, std::size_t most_bytes) {
  std::error_code error;
  const std::size_t size = std::filesystem::file_size(path, error);
  std::string bytes(error ? 0 : std::min(size, most_bytes), '\0');
  std::ifstream file(path, std::ios::binary);
  file.read(bytes.data(), static_cast<std::streamsize>(bytes.size()));
  return bytes;  // What could not be read is zeros, and so counts as damage.
}

std::string ToRecord(std::string_view content) {
  std::string record;
  for (const std::uint32_t word : {static_cast<std::uint32_t>(content.size()), Checksum(content)}) {
    for (int shift = 0; shift < 32; shift += 8) record += static_cast<char>(word >> shift);
  }
  return record.append(content);
}

/// The content of the record with which `bytes` begin, if there is a whole one.
std::optional<std::string_view> RecordAt(std::string_view bytes) {
  if (bytes.size() < BacklogFiles::kRecordHeadBytes) return std::nullopt;
  const auto word = [bytes](std::size_t start) {
    std::uint32_t value = 0;
    for (int byte = 3; byte >= 0; --byte)
      value = value << 8 | static_cast<unsigned char>(bytes[start + byte]);
    return value;
  };
  const std::string_view content = bytes.substr(BacklogFiles::kRecordHeadBytes, word(0));
  // A power cut can leave zeros, which would pass for empty records.
  if (content.empty() || content.size() != word(0) || Checksum(content) != word(4)) return std::nullopt;
  return content;
}

}  // namespace

BacklogDisk::BacklogDisk(std::filesystem::path root)
    : root_(std::move(root)), thread_(&BacklogDisk::SyncUntilStopped, this) {}

BacklogDisk::~BacklogDisk() {
  {
    const MutexLock lock(mutex_);
    stopped_ = true;
    stop_.notify_one();
  }
  thread_.join();
}

void BacklogDisk::SyncUntilStopped() {
  for (bool is_last = false; !is_last;) {
    std::set<std::shared_ptr<Descriptor>> files;
    {
      const Clock::time_point deadline = Clock::now() + std::chrono::seconds(1);
      MutexLock lock(mutex_);
      while (!stopped_ && lock.WaitUntil(stop_, deadline)) continue;
      is_last = stopped_;
      files.swap(unsynced_);
    }
    for (const auto& file : files) {
      if (fsync(file->Number()) != 0) NoteFailure(errno);
    }
  }
}

void BacklogDisk::SyncSoon(const std::shared_ptr<Descriptor>& file) {
  const MutexLock lock(mutex_);
  unsynced_.insert(file);
}

void BacklogDisk::NoteFailure(int error_number) {
  const MutexLock lock(mutex_);
  ++counters_.failures;
  counters_.last_failure = {error_number, std::generic_category()};
}

void BacklogDisk::NoteDamage(std::size_t bytes) {
  const MutexLock lock(mutex_);
  counters_.damaged_bytes += bytes;
}

DiskCounters BacklogDisk::Counters() {
  const MutexLock lock(mutex_);
  return counters_;
}

BacklogFiles::BacklogFiles(BacklogDisk& disk, std::string_view vehicle_id)
    : disk_(disk), path_(disk.Root() / FolderName(vehicle_id)) {
  try {
    std::filesystem::create_directories(path_);
    for (const auto& entry : std::filesystem::directory_iterator(path_)) {
      const std::uint64_t first_sample = ToNumber(entry.path().stem().string());
      if (first_sample != 0 && entry.path() == PathOf(first_sample) && entry.is_regular_file()) {
        found_[first_sample] = entry.file_size();
      }
    }
  } catch (const std::filesystem::filesystem_error& error) {
    throw InputError(
        fmt::format("{}: cannot hold a backlog: {}", Printable(path_.string()), error.code().message()));
  }
  // The lock has a descriptor of its own, as the one that is synced may outlive us by a second.
  for (std::shared_ptr<Descriptor>* descriptor : {&folder_, &lock_}) {
    *descriptor = std::make_shared<Descriptor>(open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  }
  if (flock(lock_->Number(), LOCK_EX | LOCK_NB) != 0) {
    const std::string cause = errno == EWOULDBLOCK ? "another sender is using this backlog"
                                                   : std::generic_category().message(errno);
    throw InputError(fmt::format("{}: {}", Printable(path_.string()), cause));
  }
  if (!found_.empty()) RefuseLaterFormat(found_.rbegin()->first);
}

void BacklogFiles::RefuseLaterFormat(std::uint64_t first_sample) const {
  const std::string start = ReadStart(PathOf(first_sample), 2 * kFirstLine.size());
  if (!start.starts_with(kFormatName)) return;
  const std::string_view rest = std::string_view{start}.substr(kFormatName.size());
  if (const std::uint64_t version = ToNumber(rest.substr(0, rest.find('\n'))); version > 1) {
    throw InputError(
        fmt::format("{}: has version {} of the backlog's format, and this release reads version 1; "
                    "send it with the release that wrote it, or move the folder away",
                    Printable(PathOf(first_sample).string()), version));
  }
}

BacklogFiles::Content BacklogFiles::Read(std::uint64_t first_sample, bool is_first_reading) {
  const std::string bytes = ReadStart(PathOf(first_sample), kMaxFileBytes);
  Content content;
  std::size_t damaged_bytes = 0;
  for (std::size_t at = bytes.starts_with(kFirstLine) ? kFirstLine.size() : 0; at < bytes.size();) {
    const std::optional<std::string_view> record = RecordAt(std::string_view{bytes}.substr(at));
    if (!record) {
      ++damaged_bytes;
    } else if (at == kFirstLine.size()) {
      content.sender_id = ToNumber(*record);
    } else {
      content.batches.emplace_back(*record);
    }
    at += record ? kRecordHeadBytes + record->size() : 1;
  }
  if (is_first_reading) disk_.NoteDamage(damaged_bytes);
  return content;
}

void BacklogFiles::Remove(std::uint64_t first_sample) {
  Check(unlink(PathOf(first_sample).c_str()) == 0 || errno == ENOENT);
}

bool BacklogFiles::Begin(std::uint64_t first_sample, std::uint64_t sender_id) {
  file_.reset();
  const int number = open(PathOf(first_sample).c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640);
  if (!Check(number >= 0)) return false;
  file_ = std::make_shared<Descriptor>(number);
  disk_.SyncSoon(folder_);
  return Write(std::string(kFirstLine) + ToRecord(std::to_string(sender_id)));
}

bool BacklogFiles::Append(std::string_view batch) { return file_ && Write(ToRecord(batch)); }

bool BacklogFiles::SyncNow() {
  return file_ && Check(fsync(file_->Number()) == 0 && fsync(folder_->Number()) == 0);
}

bool BacklogFiles::Write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = write(file_->Number(), bytes.data(), bytes.size());
    if (!Check(written >= 0 || errno == EINTR)) {
      file_.reset();
      return false;
    }
    bytes.remove_prefix(std::max<ssize_t>(written, 0));
  }
  disk_.SyncSoon(file_);
  return true;
}

bool BacklogFiles::Check(bool succeeded) {
  if (!succeeded) disk_.NoteFailure(errno);
  return succeeded;
}

std::filesystem::path BacklogFiles::PathOf(std::uint64_t first_sample) const {
  return path_ / fmt::format("{:020}{}", first_sample, kExtension);
}

}  // namespace strutd::client
