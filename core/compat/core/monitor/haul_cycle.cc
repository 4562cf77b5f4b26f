#include "core/monitor/haul_cycle.h"

#include <algorithm>
#include <cmath>

#include "core/model/linkage.h"
#include "core/model/strut.h"

namespace strutd::monitor {
namespace {

// The quick weight is steady while it changes by less than this share of the smallest pass a second.
constexpr float kSteadySharePerS = 0.3F;
constexpr float kSettledS = 1;
// Without a speed, a bucket's jolt looks like motion for a few seconds.
constexpr float kUnderWayS = 6;
// More than this share of the rated payload, gained during a gap, is not counted as one bucket.
constexpr float kLargestUnseenPassShare = 0.4F;
constexpr float kTippedShare = 0.2F;
// Longer than a dip or a crest in the road can add or take weight.
constexpr float kLastingChangeS = 6;
constexpr float kWellWeighedS = 8;
constexpr float kLongestCarryBackWaitS = 120;

}  // namespace

HaulMonitor::HaulMonitor(const Profile& profile, const MonitorThresholds& thresholds,
                         const MotionDetector& motion, const Stance& stance)
    : thresholds_(&thresholds),
      motion_(&motion),
      stance_(&stance),
      rated_kg_(static_cast<float>(profile.payload.rated_kg)),
      nominal_kg_(rated_kg_ > 0 ? rated_kg_ : static_cast<float>(profile.body.mass_kg)),
      scale_(profile),
      duty_(profile) {
  for (const Axle& axle : profile.axles) {
    const Strut& strut = profile.struts[axle.strut];
    const double grip_n =
        strut.friction.static_ratio * CoulombFrictionN(strut.friction, 2 * strut.charge_pressure_pa);
    sticking_kg_ += static_cast<float>(2 * grip_n * MotionRatio(axle, axle.static_travel_m) / kGravityMps2);
  }
}

void HaulMonitor::TakeShort(const Interval& interval) {
  scale_.Filter(interval);
  // The first moments of tipping can pass for motion, and would be the haul's peak pitch.
  duty_.Update(interval,
               state_ == HaulState::kHauling && motion_->MovingS() >= kUnderWayS && departed_s_ == 0);
}

void HaulMonitor::TakeLong(const Interval& interval, RecordSink& sink) {
  if (state_ >= HaulState::kLoading) {
    cycle_.flags |= interval.flags;
    cycle_.peak_ltr = std::max(cycle_.peak_ltr, interval.peak_ltr);
  }
  if (!scale_.IsReady() || (interval.flags & flag::kWarmingUp) != 0) return;
  const float quick_kg = scale_.QuickKg();
  const bool steady =
      std::abs(quick_kg - last_quick_kg_) < kSteadySharePerS * MinPassKg() * interval.duration_s;
  steady_s_ = steady ? std::min(steady_s_ + interval.duration_s, kLastingChangeS) : 0;
  last_quick_kg_ = quick_kg;

  if (state_ == HaulState::kUnknown) {
    held_ns_ = interval.time_ns;
    held_kg_ = quick_kg;
    state_ = HaulState::kEmpty;
    if (quick_kg > EmptyKg() + sticking_kg_) TakeOnLoad(HaulState::kHauling, sink);
  } else if (state_ == HaulState::kTipping) {
    WhileTipping(interval);
  } else if (in_pass_) {
    WhileRising(interval, sink);
  } else {
    WhileLoadHolds(interval, sink);
  }
  resumed_ = false;
}

void HaulMonitor::Restart() {
  scale_.Restart();
  resumed_ = true;
  steady_s_ = departed_s_ = 0;
}

void HaulMonitor::Flush(std::int64_t time_ns, RecordSink& sink) {
  if (state_ == HaulState::kTipping && scale_.QuickKg() < EmptyKg()) EndCycle(time_ns);
  if (awaits_carry_back_) ReportCycle(sink);
}

float HaulMonitor::EmptyKg() const { return static_cast<float>(thresholds_->empty_share) * nominal_kg_; }

float HaulMonitor::MinPassKg() const {
  return std::max(static_cast<float>(thresholds_->min_pass_share) * nominal_kg_, 1.5F * sticking_kg_);
}

void HaulMonitor::WhileLoadHolds(const Interval& interval, RecordSink& sink) {
  const bool under_way = motion_->MovingS() >= kUnderWayS;
  const float change_kg = scale_.QuickKg() - held_kg_;
  const bool departed = std::abs(change_kg) > MinPassKg();
  departed_s_ = departed ? departed_s_ + interval.duration_s : 0;
  if (std::abs(change_kg) < MinPassKg() / 2) held_ns_ = interval.time_ns;

  const bool unseen = resumed_ && change_kg > kLargestUnseenPassShare * nominal_kg_;
  if (departed && change_kg > 0 && !under_way && !unseen) {
    in_pass_ = true;
    state_before_pass_ = state_;
    TakeOnLoad(HaulState::kLoading, sink);
    return;
  }
  const bool lasting = unseen || departed_s_ >= kLastingChangeS;
  const bool falling = departed && -change_kg > kTippedShare * held_kg_ && (lasting || !under_way);
  if (falling && state_ != HaulState::kEmpty) {
    if (state_ == HaulState::kLoading) cycle_.hauling_start_ns = held_ns_;
    cycle_.tipping_start_ns = held_ns_;
    state_ = HaulState::kTipping;
    scale_.Reweigh();
    return;
  }
  if (lasting) {
    // Ore came or went with no bucket or tipping to be seen: during a gap, or on the move.
    departed_s_ = 0;
    scale_.Reweigh();
    held_kg_ = scale_.QuickKg();
    if (state_ == HaulState::kEmpty && change_kg > 0 && held_kg_ > EmptyKg())
      TakeOnLoad(HaulState::kHauling, sink);
  }

  if (state_ == HaulState::kLoading && under_way) {
    state_ = HaulState::kHauling;
    cycle_.hauling_start_ns = std::max(interval.time_ns - static_cast<std::int64_t>(1e9 * motion_->MovingS()),
                                       cycle_.loading_start_ns);
  }
  if (state_ != HaulState::kLoading && !departed) scale_.Weigh(interval, *motion_, *stance_);
  if (scale_.WeighedS() > 0) held_kg_ = scale_.BestKg();

  if (state_ == HaulState::kEmpty) {
    since_tipping_s_ += interval.duration_s;
    if (!awaits_carry_back_) return;
    if (!departed) cycle_.carry_back_kg = std::max(scale_.BestKg(), 0.0F);
    if (scale_.WeighedS() >= kWellWeighedS || since_tipping_s_ >= kLongestCarryBackWaitS) ReportCycle(sink);
  } else if (scale_.WeighedS() > 0 && !part_tipped_) {
    RecordLoad(true);
    if (scale_.WeighedS() >= kWellWeighedS) CheckOverload(interval.time_ns, sink);
  }
}

void HaulMonitor::WhileRising(const Interval& interval, RecordSink& sink) {
  const bool under_way = motion_->MovingS() >= 2 * kUnderWayS;
  if (steady_s_ < kSettledS && !under_way) return;
  in_pass_ = false;
  const float pass_kg = scale_.QuickKg() - held_kg_;
  if (pass_kg < MinPassKg() / 2) {
    // It was a jolt, which has passed.
    state_ = state_before_pass_;
    return;
  }
  ++cycle_.passes;
  sink.OnEvent({.time_ns = interval.time_ns, .kind = EventKind::kBucketPass, .value = pass_kg});
  held_kg_ = scale_.QuickKg();
  held_ns_ = interval.time_ns;
  part_tipped_ = false;
  if (!under_way) scale_.LocateStanding(interval, *stance_);
  RecordLoad(false);
  CheckOverload(interval.time_ns, sink);
}

void HaulMonitor::WhileTipping(const Interval& interval) {
  const float quick_kg = scale_.QuickKg();
  const bool under_way = motion_->MovingS() >= 2 * kUnderWayS;
  const bool emptied = quick_kg < EmptyKg() && steady_s_ >= kSettledS;
  if (emptied || (under_way && quick_kg < cycle_.payload_kg / 2)) {
    EndCycle(interval.time_ns);
  } else if (under_way || quick_kg > held_kg_ - MinPassKg() / 2) {
    // It carries on with most of its load, or all. The record keeps the first weight.
    part_tipped_ = part_tipped_ || quick_kg < held_kg_ - MinPassKg();
    held_kg_ = quick_kg;
    state_ = HaulState::kHauling;
  }
}

void HaulMonitor::TakeOnLoad(HaulState state, RecordSink& sink) {
  if (state_ == HaulState::kEmpty) {
    if (awaits_carry_back_) ReportCycle(sink);
    cycle_ = {};
    cycle_.loading_start_ns = cycle_.hauling_start_ns = held_ns_;
    cycle_.payload_kg = scale_.QuickKg();
    overload_reported_ = part_tipped_ = false;
  }
  state_ = state;
  scale_.Reweigh();
}

void HaulMonitor::RecordLoad(bool weighed_moving) {
  cycle_.payload_kg = held_kg_;
  cycle_.weighed_moving = weighed_moving;
  cycle_.payload_offset_x_m = scale_.OffsetXM();
  cycle_.payload_offset_y_m = scale_.OffsetYM();
}

void HaulMonitor::CheckOverload(std::int64_t time_ns, RecordSink& sink) {
  if (overload_reported_ || rated_kg_ == 0 || held_kg_ <= thresholds_->overload_share * rated_kg_) return;
  overload_reported_ = true;
  sink.OnEvent({.time_ns = time_ns,
                .kind = EventKind::kOverload,
                .severity = Severity::kWarning,
                .value = held_kg_ / rated_kg_});
}

void HaulMonitor::EndCycle(std::int64_t time_ns) {
  state_ = HaulState::kEmpty;
  held_kg_ = scale_.QuickKg();
  held_ns_ = cycle_.end_ns = time_ns;
  cycle_.carry_back_kg = std::max(held_kg_, 0.0F);
  duty_.Collect(cycle_);
  if (rated_kg_ > 0) policy_.Judge(cycle_.payload_kg / rated_kg_, cycle_);
  scale_.ForgetLocation();
  awaits_carry_back_ = true;
  since_tipping_s_ = departed_s_ = 0;
}

void HaulMonitor::ReportCycle(RecordSink& sink) {
  awaits_carry_back_ = false;
  sink.OnCycle(cycle_);
}

}  // namespace strutd::monitor
