#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "client/internal/backlog_files.h"
#include "client/internal/clock.h"
#include "core/estimate/sample.h"
#include "strutd/v1/estimate.pb.h"

namespace strutd::client {

/// One vehicle's numbered samples, from when they are pushed until the daemon has saved them. With files, it
/// carries on from the last process, and holds only a few of them in memory. Numbers rise, but may skip.
class SampleQueue {
 public:
  /// Samples that came together.
  struct Chunk {
    std::uint64_t first = 0;
    std::uint64_t end = 0;
    Clock::time_point ready_at;  ///< The distant past if it was read from a file.
    std::string batch;           ///< An encoded SampleBatch.
  };

  /// `files` may be null. The sender's id in them comes before `new_sender_id`.
  SampleQueue(double period_s, std::uint64_t new_sender_id, std::unique_ptr<BacklogFiles> files);

  /// Adds to the open chunk, and returns its size. Every sample has the same number of pressures.
  std::size_t Append(const Sample& sample, Clock::time_point now);
  /// Closes the open chunk if its first sample came at or before `opened_by`.
  void Seal(Clock::time_point opened_by, Clock::time_point now);

  /// The chunk that holds this sample, or else the next chunk, or null. It is valid until the next call.
  [[nodiscard]] const Chunk* Find(std::uint64_t sample);
  /// Writes the samples from `first` on, of the chunk that Find() gives and of those that follow without a
  /// skip for as long as `joins` agrees. There must be a chunk. Returns the number after the last sample.
  std::uint64_t Read(std::uint64_t first, const std::function<bool(const Chunk&)>& joins,
                     v1::SampleBatch& batch);
  /// Forgets the chunks that lie wholly before this sample.
  void ForgetBefore(std::uint64_t sample);
  /// Forgets the oldest samples that the disk failed to take, and returns how many are from `counted_from`
  /// on.
  std::size_t ForgetUnwritten(std::uint64_t counted_from);
  /// Removes the files, so that the next process is a new sender.
  void Erase();

  /// A file is closed at an eighth of this, so that removing one loses little.
  void SetDiskLimit(std::size_t bytes) { disk_limit_bytes_ = bytes; }
  [[nodiscard]] bool IsOverDiskLimit() const {
    return segments_.size() > 1 && disk_bytes_ > disk_limit_bytes_;
  }
  /// Of what is nowhere else.
  [[nodiscard]] std::size_t MemoryBytes() const { return memory_bytes_; }
  [[nodiscard]] bool HasFiles() const { return files_ != nullptr; }
  [[nodiscard]] std::uint64_t SenderId() const { return sender_id_; }
  /// The number of the open chunk's first sample.
  [[nodiscard]] std::uint64_t End() const { return end_; }
  [[nodiscard]] std::size_t OpenSamples() const { return open_.size(); }

 private:
  /// The chunks of one file, or all of them if there are no files.
  struct Segment {
    std::uint64_t first = 0;
    std::size_t disk_bytes = 0;
    std::size_t memory_bytes = 0;  ///< Of the chunks from `unwritten_from` on.
    std::uint64_t unwritten_from = UINT64_MAX;
    bool is_loaded = true;
    bool was_read = true;
    std::deque<Chunk> chunks{};
  };

  void CarryOnFromFiles();
  void BeginSegment();
  /// Returns the sender's id in its file.
  std::uint64_t Load(Segment& segment);
  void UnloadAllBut(const Segment& wanted);
  void PopSegment();

  const double period_s_;
  std::uint64_t sender_id_;
  std::unique_ptr<BacklogFiles> files_;
  std::deque<Segment> segments_;  ///< Never empty.
  std::uint64_t end_ = 1;
  std::size_t disk_bytes_ = 0;
  std::size_t disk_limit_bytes_ = SIZE_MAX;
  std::size_t memory_bytes_ = 0;

  std::vector<Sample> open_;
  std::vector<float> open_pressures_pa_;
  Clock::time_point opened_at_;
};

}  // namespace strutd::client
