#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "core/estimate/estimator.h"
#include "core/model/profile.h"
#include "core/signals/sensor_habits.h"

namespace strutd {

/// What the readings have shown of the sensors, where that matters to an estimator.
struct SensorTraits {
  float coarse_step_pa = 0;       ///< The coarsest; 0 if the profile's noise covers all steps.
  float suspected_step_pa = 0;    ///< As coarse or coarser, since it needs no proof.
  float shortest_interval_s = 0;  ///< Between the readings of the slowest sensor.
  float mean_interval_s = 0;
};

/// Turns raw readings into pressures that an estimator can take. It guesses those that have no news, and
/// flags those that are faulty. Rows are by wheel, and masks have a bit for each wheel.
class PressureChecks {
 public:
  explicit PressureChecks(const Profile& profile);
  PressureChecks(const PressureChecks&) = delete;
  PressureChecks& operator=(const PressureChecks&) = delete;

  /// Before the first row, and after each restart of the timeline.
  void Restart(double period_s);

  /// `row` comes `periods` after the previous one. `input` carries the previous result in, so that bad
  /// readings hold their last good value. True if a wheel has no news, or has leapt as if it had none before.
  bool Check(std::span<const float> row, int periods, EstimatorInput& input);

  /// Makes up the next period for all wheels, without knowing any later reading.
  void Coast(EstimatorInput& input);

  /// While it is false, a guess is the last reading; otherwise it carries the trend on, ever more weakly.
  void FollowTrends(bool follow) { follows_trends_ = follow; }

  /// The wheels that `row` has a reading for.
  [[nodiscard]] std::uint32_t ReadIn(std::span<const float> row) const;
  /// The wheels whose reading may be waited for: those with no fault.
  [[nodiscard]] std::uint32_t Awaited() const { return awaited_; }
  /// Whether every reading in `row` is the last one again.
  [[nodiscard]] bool IsRepeat(std::span<const float> row) const;
  /// Whether `row` looks like the end of a silence in a feed that sends only changes.
  [[nodiscard]] bool EndsStillness(std::span<const float> row) const;

  /// Whether Traits() may have changed since the last call.
  [[nodiscard]] bool TakeStudied() { return std::exchange(studied_, false); }
  [[nodiscard]] SensorTraits Traits() const;

  /// What it keeps outside this object.
  [[nodiscard]] std::array<std::span<const std::byte>, 2> BusyBytes() const {
    return {std::as_bytes(std::span(groups_)), std::as_bytes(std::span(channels_))};
  }

 private:
  struct Span {
    float low = std::numeric_limits<float>::infinity();
    float high = -std::numeric_limits<float>::infinity();
    /// Ignores NaN. Returns the width.
    float Widen(float value);
  };

  /// What every reading touches, of four wheels.
  struct alignas(64) Group {
    [[nodiscard]] FourFloats ReadingsPa(std::span<const float> row) const {
      return FourFloats{row[sensor[0]], row[sensor[1]], row[sensor[2]], row[sensor[3]]};
    }

    std::array<std::uint32_t, kFourLanes> sensor{};  ///< Its place in a row.
    FourFloats gain{};
    FourFloats offset_pa{};  ///< Includes the atmosphere.
    FourFloats lowest_pa{};  ///< Absolute.
    FourFloats last_reading_pa = FourFloats{} + kMissing;
    FourFloats last_pressure_pa = FourFloats{} + kMissing;  ///< Of the previous period, if it was in range.
    FourFloats trend_pa{};                                  ///< In a period.
    FourFloats unread{};                                    ///< Periods since the last good reading.
    HabitLanes habits;
  };

  struct Channel {
    SensorHabits habits;
    float resting_pa;  ///< Stands in until the first good reading.
    float topped_out_pa;
    // While its reading stands still.
    std::int64_t still_for = 0;
    Span partner{};
    Span other_axles{};
    bool frozen = false;
  };

  /// Takes the readings that are in range and in keeping with the last, and returns their wheels.
  std::uint32_t TakeOrdinary(std::span<const float> row, int periods, EstimatorInput& input);
  Flags TakeAny(std::size_t wheel, std::span<const float> row, int periods, EstimatorInput& input);
  Flags TakeGood(std::size_t wheel, float reading_pa, float pressure_pa, EstimatorInput& input);
  Flags TakeBlank(std::size_t wheel, EstimatorInput& input);
  Flags TakeBad(std::size_t wheel, float reading_pa, EstimatorInput& input);
  void Guess(std::size_t wheel, EstimatorInput& input);
  [[nodiscard]] bool IsFrozen(std::size_t wheel, const EstimatorInput& input);
  [[nodiscard]] bool Streams() const;
  [[nodiscard]] float ReadingPa(std::size_t wheel, std::span<const float> row) const;
  [[nodiscard]] float ChangePa(std::size_t wheel, std::span<const float> row) const;
  [[nodiscard]] float CalibratedPa(std::size_t wheel, float reading_pa) const;

  std::vector<Group> groups_;
  std::vector<Channel> channels_;
  std::int64_t now_ = 0;  ///< In periods.
  float saturated_pa_;
  float max_leap_ = 0;  ///< The greatest credible ratio of two successive pressures.
  std::uint32_t wheels_;
  std::uint32_t awaited_;
  bool studied_ = false;
  bool follows_trends_ = true;
  float full_scale_pa_;
  float noise_pa_;
  float period_s_ = 0;
  float trend_decay_ = 0;
  float trend_follow_ = 1;
  std::int64_t patience_ = 0;  ///< In periods: how long any sensor may go unread.
};

}  // namespace strutd
