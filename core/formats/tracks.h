#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "core/formats/channels.h"
#include "core/text/line_reader.h"
#include "core/text/scratch_file.h"

// For files in which signals have times of their own.
namespace strutd {

/// Signals that share their times.
class Track {
 public:
  virtual ~Track() = default;

  /// False at the end. Throws InputError.
  virtual bool Next(TimedRow& row) = 0;
};

/// Interleaves tracks by time. Readings at the same time share a row.
class TrackMerger {
 public:
  explicit TrackMerger(std::size_t width = 0) : width_(width) {}

  /// `slots` says where in a row each of the track's values goes.
  void Add(std::unique_ptr<Track> track, std::vector<std::size_t> slots);
  bool Next(TimedRow& row);

 private:
  struct Source {
    std::unique_ptr<Track> track;
    std::vector<std::size_t> slots;
    TimedRow head;
  };
  static bool IsLater(const Source& a, const Source& b) { return a.head.time_ns > b.head.time_ns; }

  std::size_t width_;
  std::vector<Source> heap_;
};

/// Takes the readings of many signals in any mix, and gives each signal's back as a track. They wait in a
/// scratch file, so memory grows only with the number of signals.
class TrackSpool {
 public:
  /// `origin` is the file that the readings come from.
  explicit TrackSpool(const LineReader& origin) : origin_(origin) {}

  /// Throws InputError if packed data would fill the disk.
  void Add(std::size_t signal, std::int64_t time_ns, double value);

  /// After the last Add(), and once for each signal. One whose times mostly fall is read from its end. The
  /// spool must outlive the track.
  [[nodiscard]] std::unique_ptr<Track> Open(std::size_t signal);

 private:
  static constexpr std::size_t kChunkReadings = 128;
  static constexpr std::uint64_t kNoChunk = UINT64_MAX;

  struct Reading {
    std::int64_t time_ns;
    double value;
  };
  /// In the file, it is followed by its readings.
  struct ChunkHeader {
    std::uint64_t next = kNoChunk;
    std::uint64_t previous = kNoChunk;
    std::uint64_t count = 0;
  };
  struct Chain {
    std::vector<Reading> unwritten;
    std::uint64_t first = kNoChunk;
    std::uint64_t last = kNoChunk;
    std::int64_t last_time_ns = INT64_MIN;
    std::int64_t rises_less_falls = 0;
  };
  class Reader;

  void Write(Chain& chain);

  const LineReader& origin_;
  ScratchFile file_;
  std::vector<Chain> chains_;
};

}  // namespace strutd
