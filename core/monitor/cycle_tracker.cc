#include "core/monitor/cycle_tracker.h"

#include <algorithm>
#include <cmath>

#include "core/model/linkage.h"
#include "core/model/strut.h"

namespace strutd::monitor {

CycleTracker::CycleTracker(const Profile& profile, const MonitorThresholds& thresholds, const Moment& now)
    : thresholds_(&thresholds),
      now_(&now),
      wheel_count_(profile.WheelCount()),
      rated_kg_(static_cast<float>(profile.payload.rated_kg)),
      nominal_kg_(rated_kg_ > 0 ? rated_kg_ : static_cast<float>(profile.body.mass_kg)),
      tare_(profile),
      duty_(profile) {
  for (const Axle& axle : profile.axles) {
    const Strut& strut = profile.struts[axle.strut];
    const double grip_n =
        strut.friction.static_ratio * CoulombFrictionN(strut.friction, 2 * strut.charge_pressure_pa);
    sticking_kg_ += static_cast<float>(2 * grip_n * MotionRatio(axle, axle.static_travel_m) / kGravityMps2);
  }
}

void CycleTracker::TakeShort(const Interval& interval) {
  weigher_.Smooth(*now_);
  // The first moments of tipping can pass for motion, and would be the haul's peak pitch.
  duty_.Update(interval, state_ == HaulState::kHauling && now_->IsUnderWay() && departed_s_ == 0);
}

void CycleTracker::TakeLong(const Interval& interval, RecordSink& sink) {
  if (state_ >= HaulState::kLoading) {
    cycle_.flags |= interval.flags;
    cycle_.peak_ltr = std::max(cycle_.peak_ltr, interval.peak_ltr);
  }
  if (!weigher_.IsReady(now_->IsUnderWay() || state_ == HaulState::kUnknown)) return;
  const float quick_kg = weigher_.QuickKg();
  const bool steady = !resumed_ && std::abs(quick_kg - last_quick_kg_) <
                                       kTuning.steady_share_per_s * MinPassKg() * interval.duration_s;
  steady_s_ = steady ? std::min(steady_s_ + interval.duration_s, kTuning.lasting_change_s) : 0;
  last_quick_kg_ = quick_kg;

  if (state_ == HaulState::kUnknown) {
    Begin(sink);
  } else if (resumed_) {
    Resume(sink);
  } else if (state_ == HaulState::kTipping) {
    WhileTipping();
  } else if (!in_pass_) {
    WhileLoadHolds(interval, sink);
  } else if (steady_s_ >= kTuning.settled_s || now_->moving_s >= 2 * kTuning.under_way_s) {
    EndPass(sink);
  }
  resumed_ = false;
  decided_ns_ = now_->time_ns;
}

void CycleTracker::Restart() {
  weigher_.Restart();
  resumed_ = true;
  departed_s_ = 0;
}

void CycleTracker::Flush(RecordSink& sink) {
  if (state_ == HaulState::kTipping && NetKg() < EmptyKg()) EndCycle(now_->time_ns);
  if (awaits_carry_back_) ReportCycle(sink);
}

float CycleTracker::PayloadKg() const {
  const bool changing = in_pass_ || state_ == HaulState::kTipping;
  return std::max((changing ? weigher_.QuickKg() : weigher_.BestKg()) - tare_.Kg(), 0.0F);
}

float CycleTracker::AboardShareOfLoad() const {
  if (state_ < HaulState::kLoading || cycle_.payload_kg <= EmptyKg()) return 0;
  // Not the quick weight, whose lag would make a load that runs seem stuck.
  return (now_->surplus_kg - tare_.Kg()) / cycle_.payload_kg;
}

float CycleTracker::EmptyKg() const { return static_cast<float>(thresholds_->empty_share) * nominal_kg_; }

float CycleTracker::MinPassKg() const {
  const float aliased_share = now_->IsSlowFeed() ? kTuning.aliased_share : 0;
  return std::max(std::max(static_cast<float>(thresholds_->min_pass_share), aliased_share) * nominal_kg_,
                  1.5F * sticking_kg_);
}

float CycleTracker::MinChangeKg(HaulState state) const {
  return std::max(MinPassKg(), state == HaulState::kHauling ? kTuning.least_top_up_share * held_kg_ : 0);
}

float CycleTracker::MaxPassKg() const {
  return bucket_kg_ > 0 ? kTuning.bucket_spread * bucket_kg_ : kTuning.largest_bucket_share * nominal_kg_;
}

void CycleTracker::Begin(RecordSink& sink) {
  state_ = HaulState::kEmpty;
  Hold();
  if (NetKg() > EmptyKg() + sticking_kg_) AdoptLoad(sink);
}

void CycleTracker::Resume(RecordSink& sink) {
  const auto since_s = [this](std::int64_t time_ns) {
    return (static_cast<double>(now_->time_ns) - static_cast<double>(time_ns)) / 1e9;
  };
  const double unseen_s = since_s(decided_ns_);
  const float change_kg = weigher_.QuickKg() - held_kg_;
  const bool laden = state_ != HaulState::kEmpty;
  const bool tipped = laden && -change_kg > std::max(MinPassKg(), kTuning.tipped_share * held_kg_);
  if (laden &&
      unseen_s > (tipped || state_ == HaulState::kTipping ? kTuning.brief_gap_s : kTuning.long_gap_s))
    cycle_.partial = true;

  const bool another_load =
      unseen_s > kTuning.long_gap_s && NetKg() > EmptyKg() &&
      (state_ == HaulState::kTipping || (state_ == HaulState::kHauling && std::abs(change_kg) > MinPassKg()));
  pass_interrupted_ = unseen_s > kTuning.longest_pour_s;
  if (another_load) {
    if (state_ == HaulState::kHauling) cycle_.tipping_start_ns = decided_ns_;
    EndCycle(decided_ns_);
    cycle_.carry_back_kg = 0;
    Hold();
    AdoptLoad(sink);
  } else if (state_ == HaulState::kTipping) {
    return;
  } else if (tipped) {
    BeginTipping();
    if (unseen_s > kTuning.brief_gap_s) cycle_.tipping_position = {};
  } else if (change_kg > MaxPassKg() && unseen_s > kTuning.shortest_swing_s) {
    const bool at_loader = state_ == HaulState::kLoading && unseen_s < kTuning.long_gap_s;
    AdoptLoad(sink);
    // Driving off ends the loading as usual, and gives its time.
    if (at_loader) state_ = HaulState::kLoading;
  } else if (in_pass_) {
    // The pour is over. To wait until the weight is steady could run into the next bucket.
    if (since_s(held_ns_) > kTuning.longest_pour_s) EndPass(sink);
  } else if (change_kg > (now_->IsUnderWay() ? 2.0F : 1.0F) * MinPassKg() && state_ != HaulState::kHauling) {
    BeginPass(sink);
  }
}

void CycleTracker::WhileLoadHolds(const Interval& interval, RecordSink& sink) {
  const bool under_way = now_->IsUnderWay();
  const float change_kg = weigher_.QuickKg() - held_kg_;
  const bool departed = std::abs(change_kg) > MinChangeKg(state_);
  pass_interrupted_ = false;
  departed_s_ = departed ? departed_s_ + interval.duration_s : 0;
  if (std::abs(change_kg) < MinPassKg() / 2) held_ns_ = now_->time_ns;

  // A rising body tops out the front struts, which makes the weight doubtful, and nothing is loaded into it.
  const bool hoisting = state_ == HaulState::kHauling && now_->IsBodyUp() && !under_way;
  const bool lasting = departed_s_ >= kTuning.lasting_change_s;
  if (departed && change_kg > 0 && !under_way && !hoisting) {
    BeginPass(sink);
    return;
  }
  if (departed && -change_kg > kTuning.tipped_share * held_kg_ && (lasting || !under_way) &&
      state_ != HaulState::kEmpty) {
    BeginTipping();
    return;
  }
  if (hoisting) return;
  if (lasting) {
    // Ore came or went with no bucket or tipping to be seen.
    departed_s_ = 0;
    if (state_ == HaulState::kEmpty && change_kg > 0 && NetKg() > EmptyKg()) AdoptLoad(sink);
    Hold();
  }

  if (state_ == HaulState::kLoading) {
    if (!under_way) return;
    state_ = HaulState::kHauling;
    cycle_.hauling_start_ns =
        std::max(now_->time_ns - static_cast<std::int64_t>(1e9 * now_->moving_s), cycle_.loading_start_ns);
  }
  if (!departed) weigher_.Weigh(*now_, interval);
  if (weigher_.WeighedS() > 0) held_kg_ = weigher_.BestKg();
  if (state_ == HaulState::kEmpty) {
    WhileEmpty(interval, departed, sink);
  } else if (weigher_.WeighedS() > 0 && !part_tipped_ && now_->moving_s > 0) {
    RecordLoad(true);
    if (weigher_.WeighedS() >= kTuning.well_weighed_s) CheckOverload(sink);
  }
}

void CycleTracker::WhileEmpty(const Interval& interval, bool departed, RecordSink& sink) {
  tare_.Update(weigher_);
  if (!awaits_carry_back_) return;
  since_tipping_s_ += interval.duration_s;
  if (!departed) cycle_.carry_back_kg = PayloadKg();
  if (weigher_.WeighedS() >= kTuning.well_weighed_s || since_tipping_s_ >= kTuning.carry_back_wait_s)
    ReportCycle(sink);
}

void CycleTracker::WhileTipping() {
  const float quick_kg = weigher_.QuickKg();
  const bool driven_off = now_->moving_s >= 2 * kTuning.under_way_s;
  const bool emptied = NetKg() < EmptyKg() && steady_s_ >= kTuning.settled_s;
  if (emptied || (driven_off && NetKg() < cycle_.payload_kg / 2)) {
    EndCycle(now_->time_ns);
  } else if (driven_off || quick_kg > held_kg_ - MinPassKg() / 2) {
    // It carries on with most of its load, or all. The record keeps the first weight.
    if (quick_kg < held_kg_ - MinPassKg()) {
      part_tipped_ = true;
      Hold();
    }
    state_ = HaulState::kHauling;
  }
}

void CycleTracker::BeginPass(RecordSink& sink) {
  in_pass_ = true;
  state_before_pass_ = state_;
  TakeOnLoad(HaulState::kLoading, sink);
}

void CycleTracker::EndPass(RecordSink& sink) {
  in_pass_ = false;
  const float pass_kg = weigher_.QuickKg() - held_kg_;
  if (pass_kg < MinChangeKg(state_before_pass_) / 2) {
    // It was a jolt, which has passed.
    state_ = state_before_pass_;
    return;
  }
  // A gap can hide the pause between two buckets.
  cycle_.partial = cycle_.partial || (pass_interrupted_ && pass_kg > MaxPassKg());
  bucket_kg_ = cycle_.passes++ == 0 ? pass_kg : std::max(bucket_kg_, pass_kg);
  if (std::isnan(cycle_.loading_position.latitude_deg)) cycle_.loading_position = now_->position;
  sink.OnEvent({.time_ns = now_->time_ns, .kind = EventKind::kBucketPass, .value = pass_kg});
  Hold();
  part_tipped_ = false;
  RecordLoad(false);
  CheckOverload(sink);
}

void CycleTracker::BeginTipping() {
  if (state_ == HaulState::kLoading) cycle_.hauling_start_ns = held_ns_;
  cycle_.tipping_start_ns = held_ns_;
  cycle_.tipping_position = now_->position;
  state_ = HaulState::kTipping;
  in_pass_ = false;
}

void CycleTracker::TakeOnLoad(HaulState state, RecordSink& sink) {
  if (state_ == HaulState::kEmpty) {
    if (awaits_carry_back_) ReportCycle(sink);
    cycle_ = {};
    cycle_.loading_start_ns = cycle_.hauling_start_ns = held_ns_;
    cycle_.payload_kg = NetKg();
    overload_reported_ = part_tipped_ = false;
  }
  state_ = state;
}

void CycleTracker::AdoptLoad(RecordSink& sink) {
  TakeOnLoad(HaulState::kHauling, sink);
  cycle_.partial = true;
  in_pass_ = false;
  Hold();
  RecordLoad(false);
}

void CycleTracker::Hold() {
  weigher_.Reweigh();
  held_kg_ = weigher_.QuickKg();
  held_ns_ = now_->time_ns;
}

void CycleTracker::RecordLoad(bool weighed_moving) {
  cycle_.payload_kg = held_kg_ - tare_.Kg();
  cycle_.weighed_moving = weighed_moving;
  // At the loader the load's place is free of braking and cornering.
  if (weighed_moving && cycle_.passes > 0) return;
  cycle_.payload_offset_x_m = now_->offset_x_m;
  cycle_.payload_offset_y_m = now_->offset_y_m;
}

void CycleTracker::CheckOverload(RecordSink& sink) {
  if (overload_reported_ || rated_kg_ == 0 || cycle_.payload_kg <= thresholds_->overload_share * rated_kg_)
    return;
  overload_reported_ = true;
  sink.OnEvent({.time_ns = now_->time_ns,
                .kind = EventKind::kOverload,
                .severity = Severity::kWarning,
                .value = cycle_.payload_kg / rated_kg_});
}

void CycleTracker::EndCycle(std::int64_t time_ns) {
  state_ = HaulState::kEmpty;
  Hold();
  cycle_.end_ns = time_ns;
  cycle_.carry_back_kg = std::max(NetKg(), 0.0F);
  duty_.Collect(cycle_);
  if (rated_kg_ > 0) policy_.Judge(cycle_.payload_kg / rated_kg_, cycle_);
  tare_.NextRun();
  awaits_carry_back_ = true;
  since_tipping_s_ = departed_s_ = 0;
}

void CycleTracker::ReportCycle(RecordSink& sink) {
  awaits_carry_back_ = false;
  cycle_.wheel_count = wheel_count_;
  sink.OnCycle(cycle_);
}

}  // namespace strutd::monitor
