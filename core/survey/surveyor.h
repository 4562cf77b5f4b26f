#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "core/survey/fix_filter.h"
#include "core/survey/pass.h"
#include "core/survey/road_profiler.h"

namespace strutd::survey {

/// Cuts one truck's estimates into passes. It measures by the odometer, and places each pass once a later fix
/// has come, between that fix and the one before: so a position that is held for a second costs no accuracy.
/// It does not allocate.
class Surveyor {
 public:
  /// `profile` is a truck's, and it and `sink` must outlive this. `position_delay_s` is the age of a fix when
  /// it first appears.
  Surveyor(const Profile& profile, double position_delay_s, PassSink& sink);

  void Add(const Estimate& estimate) {
    // Unsigned, so that a clock that went back also takes a step.
    if (static_cast<std::uint64_t>(estimate.time_ns) - last_step_ns_ >= kMinStepNs) Step(estimate);
  }

  /// Ends the drive, and hands over what is waiting for the pass after it.
  void Flush();

 private:
  /// Some 50 steps a second show all that a tyre feels.
  static constexpr std::uint64_t kMinStepNs = 16'000'000;

  /// A mean over distance, of the values that are numbers.
  struct Mean {
    float sum = 0;
    float length_m = 0;
    void Add(float value, float step_m);
    /// kMissing unless it covers half of `whole_m`.
    [[nodiscard]] float Over(float whole_m) const;
  };

  struct Tally {
    float length_m = 0;
    float duration_s = 0;
    int steps = 0;
    bool doubted = false;
    std::array<Mean, 2> squared_height;
    Mean grade;
    Mean crossfall;
    Mean curvature;
    float peak_ltr = 0;
    Hit hit{.height_mm = 0};  ///< From the start.
  };

  /// A pass with only its own hit, and no place yet.
  struct Piece {
    Pass pass;
    double end_m = 0;  ///< On the odometer.
    float length_m = 0;
  };

  void Step(const Estimate& estimate);
  void Measure(const Estimate& estimate, float speed_mps, float step_s);
  void ClosePiece(std::int64_t time_ns);
  void OnFix(const FixFilter::Fix& fix);
  void Place(Piece piece, const Position& end);
  void HandOver(const std::optional<Piece>& next);

  PassSink& sink_;
  float position_delay_s_;
  float front_axle_x_m_;
  RoadProfiler profiler_;
  FixFilter fixes_;

  std::uint64_t last_step_ns_ = 0;
  double odometer_m_ = 0;
  float speed_by_fixes_mps_ = 0;
  float steady_ltr_ = 0;
  float doubt_s_ = 0;
  std::uint32_t serial_ = 0;
  Tally tally_;

  std::optional<FixFilter::Fix> last_fix_;
  std::array<Piece, 6> unplaced_;  ///< Oldest first. A longer stretch without a fix is dropped.
  std::size_t unplaced_count_ = 0;
  std::optional<Position> last_end_;  ///< Of the last piece that was placed.
  std::optional<Piece> before_;       ///< Handed over.
  std::optional<Piece> waiting_;      ///< For the next one's hit.
};

}  // namespace strutd::survey
