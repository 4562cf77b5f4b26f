#pragma once

#include <cstdint>

#include "core/model/profile.h"
#include "core/monitor/frame.h"
#include "core/monitor/interval.h"
#include "core/monitor/motion.h"
#include "core/monitor/payload.h"
#include "core/monitor/payload_policy.h"
#include "core/monitor/records.h"
#include "core/monitor/stance.h"
#include "core/monitor/thresholds.h"

namespace strutd::monitor {

/// Follows a truck through empty, loading, hauling and tipping, and writes a record for each cycle. The
/// record waits until the truck has moved off, so that its carry-back is weighed with the seals free.
/// @deprecated Use Monitors.
class HaulMonitor {
 public:
  /// `thresholds`, `motion` and `stance` are kept up to date by the owner.
  HaulMonitor(const Profile& profile, const MonitorThresholds& thresholds, const MotionDetector& motion,
              const Stance& stance);

  void TakeShort(const Interval& interval);
  void TakeLong(const Interval& interval, RecordSink& sink);

  /// The truck may have been loaded or tipped meanwhile; its weight will tell.
  void Restart();
  void Flush(std::int64_t time_ns, RecordSink& sink);

  [[nodiscard]] HaulState State() const { return state_; }
  [[nodiscard]] const PayloadScale& Scale() const { return scale_; }

 private:
  [[nodiscard]] float EmptyKg() const;
  [[nodiscard]] float MinPassKg() const;

  void WhileLoadHolds(const Interval& interval, RecordSink& sink);
  void WhileRising(const Interval& interval, RecordSink& sink);
  void WhileTipping(const Interval& interval);
  /// Enters the state, and begins a cycle if there is none.
  void TakeOnLoad(HaulState state, RecordSink& sink);
  void RecordLoad(bool weighed_moving);
  void CheckOverload(std::int64_t time_ns, RecordSink& sink);
  void EndCycle(std::int64_t time_ns);
  void ReportCycle(RecordSink& sink);

  const MonitorThresholds* thresholds_;
  const MotionDetector* motion_;
  const Stance* stance_;
  float rated_kg_;         ///< 0 if the profile has none.
  float nominal_kg_;       ///< What the thresholds' shares are of.
  float sticking_kg_ = 0;  ///< What the seals can hide at rest.

  PayloadScale scale_;
  DutyMeter duty_;
  PayloadPolicy policy_;

  HaulState state_ = HaulState::kUnknown;
  HaulCycle cycle_;
  bool awaits_carry_back_ = false;
  bool overload_reported_ = false;
  bool part_tipped_ = false;
  bool in_pass_ = false;
  bool resumed_ = false;  ///< No decision has been made since a restart.
  HaulState state_before_pass_ = HaulState::kEmpty;
  float held_kg_ = 0;         ///< The load as last known.
  std::int64_t held_ns_ = 0;  ///< When the quick weight was last close to it.
  float last_quick_kg_ = 0;
  float steady_s_ = 0;    ///< How long the quick weight has stood still,
  float departed_s_ = 0;  ///< and how long it has been far from the held one.
  float since_tipping_s_ = 0;
};

}  // namespace strutd::monitor
