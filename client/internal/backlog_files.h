#pragma once

#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "client/estimate_stream.h"
#include "core/annotated_mutex.h"

namespace strutd::client {

class Descriptor;

/// The folder that holds a stream's backlog. Its thread forces what was written on to the disk once a second,
/// so that no sample waits for that.
class BacklogDisk {
 public:
  explicit BacklogDisk(std::filesystem::path root);
  ~BacklogDisk();

  [[nodiscard]] const std::filesystem::path& Root() const { return root_; }
  void SyncSoon(const std::shared_ptr<Descriptor>& file);
  void NoteFailure(int error_number);
  void NoteDamage(std::size_t bytes);
  [[nodiscard]] DiskCounters Counters();

 private:
  void SyncUntilStopped();

  const std::filesystem::path root_;
  Mutex mutex_;
  std::condition_variable stop_;
  bool stopped_ STRUTD_GUARDED_BY(mutex_) = false;
  std::set<std::shared_ptr<Descriptor>> unsynced_ STRUTD_GUARDED_BY(mutex_);
  DiskCounters counters_ STRUTD_GUARDED_BY(mutex_);
  std::thread thread_;
};

/// One vehicle's folder of files, each named by the number of its first sample and only ever appended to:
///
///   "strutd backlog 1\n", then records of: length, CRC-32 (each 4 bytes, little-endian), content
///
/// The first record is the sender's id in decimal, and each other is a SampleBatch. Once the folder is open,
/// a failure is counted and not thrown, since the samples can still be sent.
class BacklogFiles {
 public:
  struct Content {
    std::uint64_t sender_id = 0;  ///< 0 if its record is damaged.
    std::vector<std::string> batches;
  };

  /// Throws InputError if the folder cannot be made, is in use, or was written by a later release.
  BacklogFiles(BacklogDisk& disk, std::string_view vehicle_id);

  /// The files that were there at the start: their sizes by their first samples.
  [[nodiscard]] const std::map<std::uint64_t, std::size_t>& Found() const { return found_; }
  /// Leaves out damaged records, and notes them if `is_first_reading`.
  [[nodiscard]] Content Read(std::uint64_t first_sample, bool is_first_reading);
  void Remove(std::uint64_t first_sample);

  // Each is false if it failed. After that, appending fails until the next file is begun.
  bool Begin(std::uint64_t first_sample, std::uint64_t sender_id);
  bool Append(std::string_view batch);
  bool SyncNow();

  static constexpr std::size_t kRecordHeadBytes = 8;

 private:
  [[nodiscard]] std::filesystem::path PathOf(std::uint64_t first_sample) const;
  void RefuseLaterFormat(std::uint64_t first_sample) const;
  bool Write(std::string_view bytes);
  bool Check(bool succeeded);

  BacklogDisk& disk_;
  const std::filesystem::path path_;
  std::shared_ptr<Descriptor> folder_;
  std::shared_ptr<Descriptor> lock_;
  std::shared_ptr<Descriptor> file_;
  std::map<std::uint64_t, std::size_t> found_;
};

}  // namespace strutd::client
