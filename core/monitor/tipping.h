#pragma once

#include "core/model/profile.h"
#include "core/monitor/cycle_tracker.h"
#include "core/monitor/moment.h"
#include "core/monitor/records.h"
#include "core/monitor/thresholds.h"

namespace strutd::monitor {

/// Watches the dump body. A truck at the dump goes over within a second of its LTR leaving 0.5, so the trend
/// comes too late. Instead, as soon as the body rises, this asks where the LTR would end if the load stayed
/// in:
///   projected = |LTR| * (1 + (lean_growth - 1) * load aboard / rated payload)
/// On level ground the danger is a load that stays in as the body passes the ore's angle of repose.
class TipMonitor {
 public:
  explicit TipMonitor(const Profile& profile);

  /// `ltr` is the smoothed one.
  void Update(const Moment& now, float ltr, const CycleTracker& haul, const MonitorThresholds& thresholds,
              RecordSink& sink);

  [[nodiscard]] RolloverLevel Level() const { return level_; }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(hoisted_s_, driven_up_s_, level_, reported_, driven_up_reported_);
  }

 private:
  void CheckDriving(const Moment& now, RecordSink& sink);
  [[nodiscard]] TipCause CauseOfLean(const Moment& now, float ltr) const;

  float empty_kg_;
  float half_track_m_;
  float hoisted_s_ = 0;
  float driven_up_s_ = 0;
  RolloverLevel level_ = RolloverLevel::kNone;
  RolloverLevel reported_ = RolloverLevel::kNone;  ///< The highest of this hoist.
  bool driven_up_reported_ = false;
};

/// Reports a truck that has gone over, once, and knows until it stands again.
class OverturnMonitor {
 public:
  /// `last` is the newest estimate of the moment.
  void Update(const Moment& now, const Estimate& last, RecordSink& sink);
  /// A recording that ends with the truck on its tipping edge is taken to end because the truck went over.
  void Flush(const Moment& now, RolloverLevel level, RecordSink& sink);

  [[nodiscard]] bool IsOverturned() const { return overturned_; }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(overturned_, lifted_s_);
  }

 private:
  void Report(const Moment& now, RecordSink& sink);

  bool overturned_ = false;
  float lifted_s_ = 0;
  float upright_s_ = 0;
};

}  // namespace strutd::monitor
