#pragma once

#include <cstdint>

#include "core/model/profile.h"
#include "core/monitor/frame.h"
#include "core/monitor/interval.h"
#include "core/monitor/moment.h"
#include "core/monitor/payload_policy.h"
#include "core/monitor/records.h"
#include "core/monitor/thresholds.h"
#include "core/monitor/weigher.h"

namespace strutd::monitor {

/// Follows a truck through empty, loading, hauling and tipping, and writes a record for each cycle. The
/// record waits until the truck has moved off, so that its carry-back is weighed with the seals free.
class CycleTracker {
 public:
  /// `thresholds` and `now` are kept up to date by the owner.
  CycleTracker(const Profile& profile, const MonitorThresholds& thresholds, const Moment& now);

  void TakeShort(const Interval& interval);
  void TakeLong(const Interval& interval, RecordSink& sink);

  /// The truck may have been loaded or tipped meanwhile; its weight will tell.
  void Restart();
  /// Counts the distance of a brief gap before the interval.
  void Bridge(const Interval& interval, float gap_s) { duty_.Travel(interval, gap_s); }
  /// Closes a cycle whose load has been tipped.
  void Flush(RecordSink& sink);
  /// For a profile that has changed since the tare was taken.
  void ForgetTare(const Profile& profile) { tare_ = Tare(profile); }

  [[nodiscard]] HaulState State() const { return state_; }
  /// The best weight there is; never negative.
  [[nodiscard]] float PayloadKg() const;
  /// What is in the body now, over the rated payload,
  [[nodiscard]] float AboardShareOfRating() const { return NetKg() / nominal_kg_; }
  /// and over the load that was hauled; 0 for an empty truck.
  [[nodiscard]] float AboardShareOfLoad() const;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(weigher_, tare_, duty_, policy_, state_, awaits_carry_back_, overload_reported_, part_tipped_,
            in_pass_, state_before_pass_, held_kg_, held_ns_, decided_ns_, bucket_kg_, since_tipping_s_,
            resumed_, pass_interrupted_, last_quick_kg_, steady_s_, departed_s_);
    HaulCycle& cycle = cycle_;
    archive(cycle.loading_start_ns, cycle.hauling_start_ns, cycle.tipping_start_ns, cycle.end_ns,
            cycle.passes, cycle.payload_kg, cycle.weighed_moving, cycle.payload_offset_x_m,
            cycle.payload_offset_y_m, cycle.carry_back_kg, cycle.verdict, cycle.share_over_110,
            cycle.policy_met, cycle.distance_m, cycle.peak_ltr, cycle.peak_rack, cycle.peak_pitch,
            cycle.peak_bias, cycle.flags, cycle.tkph, cycle.dynamic_load_coefficient, cycle.partial,
            cycle.loading_position.latitude_deg, cycle.loading_position.longitude_deg,
            cycle.tipping_position.latitude_deg, cycle.tipping_position.longitude_deg);
  }

 private:
  [[nodiscard]] float NetKg() const { return weigher_.QuickKg() - tare_.Kg(); }
  [[nodiscard]] float EmptyKg() const;
  [[nodiscard]] float MinPassKg() const;
  /// The least change of weight that counts, for a truck that is or was in this state.
  [[nodiscard]] float MinChangeKg(HaulState state) const;
  /// More than this is two buckets.
  [[nodiscard]] float MaxPassKg() const;

  void Begin(RecordSink& sink);
  /// Accounts for what the load did while the truck was not seen.
  void Resume(RecordSink& sink);
  void WhileLoadHolds(const Interval& interval, RecordSink& sink);
  void WhileEmpty(const Interval& interval, bool departed, RecordSink& sink);
  void WhileTipping();

  void BeginPass(RecordSink& sink);
  void EndPass(RecordSink& sink);
  void BeginTipping();
  /// Enters the state, and begins a cycle if there is none.
  void TakeOnLoad(HaulState state, RecordSink& sink);
  /// Takes on a load whose buckets were not seen.
  void AdoptLoad(RecordSink& sink);
  /// The load has changed: takes the quick weight for it, and forgets the mean.
  void Hold();
  void RecordLoad(bool weighed_moving);
  void CheckOverload(RecordSink& sink);
  void EndCycle(std::int64_t time_ns);
  void ReportCycle(RecordSink& sink);

  const MonitorThresholds* thresholds_;
  const Moment* now_;
  std::size_t wheel_count_;
  float rated_kg_;         ///< 0 if the profile has none.
  float nominal_kg_;       ///< What the thresholds' shares are of.
  float sticking_kg_ = 0;  ///< What the seals can hide at rest.

  Weigher weigher_;
  Tare tare_;
  DutyMeter duty_;
  HaulState state_ = HaulState::kUnknown;
  bool awaits_carry_back_ = false;
  bool overload_reported_ = false;
  bool part_tipped_ = false;
  bool in_pass_ = false;
  bool pass_interrupted_ = false;  ///< Part of this pass was not seen.
  bool resumed_ = false;           ///< No decision has been made since a restart.
  HaulState state_before_pass_ = HaulState::kEmpty;
  float held_kg_ = 0;            ///< The load as last known, not tared.
  std::int64_t held_ns_ = 0;     ///< When the quick weight was last close to it.
  std::int64_t decided_ns_ = 0;  ///< When the weight was last looked at.
  float bucket_kg_ = 0;          ///< The largest pass of the last loading; 0 before the first.
  float last_quick_kg_ = 0;
  float steady_s_ = 0;    ///< How long the quick weight has stood still,
  float departed_s_ = 0;  ///< and how long it has been far from the held one.
  float since_tipping_s_ = 0;
  HaulCycle cycle_;
  PayloadPolicy policy_;
};

}  // namespace strutd::monitor
