#pragma once

#include <cmath>
#include <cstdint>
#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "core/can/binding.h"
#include "core/formats/content.h"

namespace strutd::cli {

/// How often one signal or CAN id came, in constant memory.
class Cadence {
 public:
  void Add(std::int64_t time_ns);
  /// Measures the rate, if too few times have come for that to have happened.
  void Finish();

  std::uint64_t count = 0;
  double rate_hz = 0;  ///< At the start; 0 if unknown.
  std::uint64_t gaps = 0;
  double longest_gap_s = 0;

 private:
  void Step(std::int64_t time_ns);

  std::vector<std::int64_t> first_ns_;
  bool measured_ = false;
  double usual_step_s_ = 0;
  std::int64_t last_ns_ = 0;
};

/// What a recording holds, gathered over its parts.
struct Inventory {
  struct File {
    std::string name;
    std::string format;
    std::uint64_t records = 0;
    bool of_frames = false;
    std::int64_t first_ns = INT64_MAX;
    std::int64_t last_ns = INT64_MIN;
  };
  struct SignalFacts {
    std::size_t number = 0;  ///< As --column counts.
    std::string name;
    std::string unit;
    std::string problem;
    double least = NAN;
    double greatest = NAN;
    Cadence cadence;
  };
  struct FrameId {
    std::uint8_t bus = 0;
    bool extended = false;
    std::uint32_t id = 0;

    bool operator<(const FrameId& other) const {
      return std::tie(bus, extended, id) < std::tie(other.bus, other.extended, other.id);
    }
  };
  struct IdFacts {
    std::uint8_t most_bytes = 0;
    Cadence cadence;
  };

  /// Reads all of `content`. With a `binding`, it counts the frames of each of its parts. Throws InputError.
  void Add(Content content, const can::Binding* binding);
  void Finish();

  std::vector<File> files;
  std::vector<SignalFacts> signals;
  std::map<FrameId, IdFacts> ids;
  std::vector<std::uint64_t> frames_by_part;
  std::uint64_t error_frames = 0;
  std::uint64_t remote_frames = 0;
  std::uint64_t unlisted_frames = 0;
  std::vector<std::string> notes;

 private:
  void AddFrames(can::FrameLog& log, const can::Binding* binding, File& file);
  void AddChannels(Channels& channels, File& file);

  std::map<std::pair<std::string, std::size_t>, std::size_t> signal_by_name_;
};

}  // namespace strutd::cli
