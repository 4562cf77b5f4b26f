#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "core/estimate/estimator.h"
#include "core/monitor/monitors.h"
#include "core/pipeline/lookahead_queue.h"
#include "core/pipeline/pipeline.h"
#include "core/pipeline/pressure_checks.h"
#include "core/pipeline/timeline.h"

namespace strutd {

/// The pipeline from the even grid on: the estimator that suits the feed, the flags of its look-ahead, the
/// last guard, and the monitors.
class Estimation {
 public:
  Estimation(std::shared_ptr<const Profile> profile, const PipelineOptions& options, Timeline& timeline);

  /// Starts anew at `first`, at the timeline's period. What the estimator has learned is kept. `outage_s`
  /// is how long the feed was silent, or infinite if that is not known.
  void Restart(const EstimatorInput& first, double outage_s);

  /// Warms another estimator up at `newest` if the present one does not suit such sensors.
  void Suit(const SensorTraits& sensors, const EstimatorInput& newest);

  /// Takes the next point of the grid, and passes on the estimate for the one that was the look-ahead
  /// earlier.
  void Advance(const GridPoint& point, const EstimatorInput& input, Flags flags, PipelineSink& sink);

  /// Flags the estimates that look ahead to the next `points`, and those that settle from them.
  void NoteGap(int points) { gap_steps_ = points + setup_.lag_samples + gap_settling_steps_; }

  void SetClockOff(bool off) { clock_flags_ = off ? flag::kClockOff : 0; }

  [[nodiscard]] std::string SaveEstimator() const { return estimator_->Save(); }
  /// Throws InputError, and changes nothing, if either is damaged. Restart() follows.
  void Restore(std::optional<std::string_view> estimator, std::string_view monitors);

  [[nodiscard]] const EstimatorSetup& Setup() const { return setup_; }
  /// Points of the grid for each period of the feed: more than one if that is too long for an estimator.
  [[nodiscard]] int PointsPerSample() const { return points_per_sample_; }
  [[nodiscard]] const Profile& GetProfile() const { return *profile_; }
  [[nodiscard]] Monitors& GetMonitors() { return monitors_; }
  [[nodiscard]] const Monitors& GetMonitors() const { return monitors_; }
  [[nodiscard]] const Estimator& GetEstimator() const { return *estimator_; }
  [[nodiscard]] const LookaheadQueue& Queue() const { return queue_; }

 private:
  void SetPeriod(double period_s);
  void ReplaceEstimator();
  void WarmUp(const EstimatorInput& first);
  /// False if physics forbids the loads.
  bool DeriveLoadTransfer();
  void Disown(const EstimatorInput& newest);

  // What every sample touches comes first.
  std::size_t axle_count_;
  float lifted_below_n_;
  float heaviest_n_;  ///< The most that the truck could weigh.
  float weight_n_ = 0;
  float weight_follow_ = 0;
  Flags steady_flags_ = 0;
  Flags clock_flags_ = 0;
  int warm_up_steps_ = 0;
  int gap_steps_ = 0;
  LookaheadQueue queue_;
  std::unique_ptr<Estimator> estimator_;
  Monitors monitors_;
  Estimate estimate_;

  std::shared_ptr<const Profile> profile_;
  Method method_;
  double lookahead_s_;
  double feed_period_s_ = 0;
  EstimatorSetup setup_;  ///< Its profile has the noise that the sensors' steps make.
  int points_per_sample_ = 1;
  int gap_settling_steps_ = 0;
  Timeline& timeline_;  ///< Keeps the counts.
};

}  // namespace strutd
