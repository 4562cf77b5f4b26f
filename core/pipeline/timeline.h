#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>

#include "core/pipeline/timeline_counters.h"

namespace strutd {

/// Places timestamps on an even grid: it absorbs jitter and drift, and finds repeats, gaps, jumps and a
/// changed rate.
class Timeline {
 public:
  /// Gaps up to this long, or of up to kMinBridgedSamples, are always bridged. It covers two lost 100 ms
  /// datagrams.
  static constexpr double kMaxBridgedS = 0.25;
  static constexpr int kMinBridgedSamples = 2;
  /// A sample further back than this comes from a clock that was reset, and is not merely late.
  static constexpr double kMaxLateS = 1.0;

  /// A feed that sends only changes may be silent for this long.
  static constexpr double kMaxStillS = 60;

  struct Placement {
    enum class Kind { kNext, kDrop, kRestart };
    Kind kind = Kind::kNext;
    int missing = 0;     ///< Grid points skipped before a kNext.
    bool held = false;   ///< They are too many to bridge, but nothing changed in them.
    bool early = false;  ///< Samples come faster than the grid.
  };

  explicit Timeline(double period_s) : period_ns_(period_s * 1e9) {}

  /// After a kRestart, PeriodS() may have changed.
  [[nodiscard]] Placement Place(std::int64_t time_ns);
  /// `was_still` says that any samples that are missing before this one were left out as unchanged.
  [[nodiscard]] Placement Place(std::int64_t time_ns, bool was_still);

  /// Whether Place() would drop it. If so it is counted, and must not be placed.
  [[nodiscard]] bool Drops(std::int64_t time_ns);
  [[nodiscard]] bool SkipsAPeriod(std::int64_t time_ns) const { return StepNs(time_ns) > 1.5 * period_ns_; }
  /// The clock has been set back, so that the sample after the last one had this time.
  void SetBackBefore(std::int64_t time_ns);

  void CountMerged() { ++counters_.merged; }
  void CountSensorChange() { ++counters_.sensor_changes; }
  void CountImplausible() { ++counters_.implausible; }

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

  [[nodiscard]] double PeriodS() const { return period_ns_ / 1e9; }
  [[nodiscard]] double RateHz() const { return 1e9 / period_ns_; }
  [[nodiscard]] const TimelineCounters& Counters() const { return counters_; }

 private:
  static constexpr std::size_t kRateWindow = 64;

  Placement Restart(std::int64_t time_ns);
  /// Minus infinity if it overflows.
  [[nodiscard]] double StepNs(std::int64_t time_ns) const {
    std::int64_t step_ns = 0;
    return __builtin_sub_overflow(time_ns, last_time_ns_, &step_ns) ? -std::numeric_limits<double>::infinity()
                                                                    : static_cast<double>(step_ns);
  }
  [[nodiscard]] bool Bridges(double missing) const;
  [[nodiscard]] bool LooksLikeLoss(double step_ns) const;
  // Each is true if it adopted a new period. A run of equal steps is quick, and a window bears jitter and
  // loss.
  bool FollowRate(double step_ns);
  bool FollowRun(double step_ns);
  bool FollowWindow();
  bool Adopt(double period_ns, double error_ns);

  double period_ns_;
  bool open_ = false;
  bool interrupted_ = false;
  std::int64_t last_time_ns_ = 0;
  double last_offset_ns_ = 0;  ///< Of the last sample from its grid point.
  double suspected_period_ns_ = 0;
  double suspected_for_ns_ = 0;
  double run_ns_ = 0;
  int run_steps_ = 0;
  std::size_t step_count_ = 0;
  TimelineCounters counters_;
  std::array<float, kRateWindow> steps_ns_{};
};

}  // namespace strutd
