#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "core/pipeline/timeline_counters.h"

namespace strutd {

/// Places timestamps on an even grid: it absorbs jitter and drift, and finds repeats, gaps, jumps and a
/// changed rate.
class Timeline {
 public:
  /// Gaps up to this long, or of up to kMinBridgedSamples, are bridged. It covers two lost 100 ms datagrams.
  static constexpr double kMaxBridgedS = 0.25;
  static constexpr int kMinBridgedSamples = 2;
  /// A sample further back than this comes from a clock that was reset, and is not merely late.
  static constexpr double kMaxLateS = 1.0;

  struct Placement {
    enum class Kind { kNext, kDrop, kRestart };
    Kind kind = Kind::kNext;
    int missing = 0;  ///< Grid points skipped before a kNext.
  };

  explicit Timeline(double period_s) : period_ns_(period_s * 1e9) {}

  /// After a kRestart, PeriodS() may have changed.
  [[nodiscard]] Placement Place(std::int64_t time_ns);

  /// The next sample restarts, whatever its time.
  void Close() { open_ = false; }
  /// The next sample restarts, unless it is late.
  void Interrupt() { interrupted_ = true; }
  /// As Interrupt(), after a sample at this time.
  void Resume(std::int64_t time_ns) {
    open_ = interrupted_ = true;
    last_time_ns_ = time_ns;
  }
  /// The time of the last sample, unless the timeline is closed.
  [[nodiscard]] std::optional<std::int64_t> ReachedNs() const {
    return open_ ? std::optional(last_time_ns_) : std::nullopt;
  }

  [[nodiscard]] double PeriodS() const { return period_ns_ * 1e-9; }
  [[nodiscard]] const TimelineCounters& Counters() const { return counters_; }

 private:
  static constexpr std::size_t kRateWindow = 64;

  Placement Restart(std::int64_t time_ns);
  /// Judges a full window of steps. True if it adopted a new period.
  bool FollowRate();

  double period_ns_;
  bool open_ = false;
  bool interrupted_ = false;
  std::int64_t last_time_ns_ = 0;
  double last_offset_ns_ = 0;  ///< Of the last sample from its grid point.
  double suspected_period_ns_ = 0;
  std::size_t step_count_ = 0;
  TimelineCounters counters_;
  std::array<float, kRateWindow> steps_ns_{};
};

}  // namespace strutd
