#pragma once

#include <cstdint>

#include "core/model/profile.h"
#include "core/monitor/interval.h"
#include "core/monitor/motion.h"
#include "core/monitor/stance.h"

namespace strutd::monitor {

/// Weighs the payload twice over: quickly, to follow buckets and tipping, and as a long mean while the truck
/// moves. Only the second is free of the seals' friction.
/// @deprecated Read VehicleState::surplus_kg, or let Monitors weigh the load.
class PayloadScale {
 public:
  explicit PayloadScale(const Profile& profile);

  /// Takes a short interval.
  void Filter(const Interval& interval);

  /// Takes a long interval in which the load has stayed the same.
  void Weigh(const Interval& interval, const MotionDetector& motion, const Stance& stance);

  /// The load has changed: forgets the mean.
  void Reweigh();

  /// Takes the offsets of a truck that stands, free of braking and cornering, and keeps them.
  void LocateStanding(const Interval& interval, const Stance& stance);
  void ForgetLocation();

  void Restart() { filtered_s_ = 0; }

  /// Whether the quick weight has had time to form since a start.
  [[nodiscard]] bool IsReady() const;
  [[nodiscard]] float QuickKg() const { return quick_kg_; }
  /// The moving mean if there is one, or else the quick weight. Sensor error can make it negative.
  [[nodiscard]] float BestKg() const { return moving_s_ > 0 ? moving_kg_ : quick_kg_; }
  /// How much moving time the mean stands on.
  [[nodiscard]] float WeighedS() const { return moving_s_; }
  [[nodiscard]] float OffsetXM() const { return offset_x_m_; }
  [[nodiscard]] float OffsetYM() const { return offset_y_m_; }

 private:
  void Locate(const Interval& interval, const Stance& stance, float gain);

  float empty_kg_;
  float nominal_x_m_;
  float filtered_s_ = 0;
  float half_filtered_kg_ = 0;
  float quick_kg_ = 0;
  float moving_kg_ = 0;
  float moving_s_ = 0;
  float located_s_ = 0;
  bool located_standing_ = false;
  float offset_x_m_ = 0;
  float offset_y_m_ = 0;
};

}  // namespace strutd::monitor
