#include "core/monitor/tipping.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "core/monitor/rollover.h"

namespace strutd::monitor {
namespace {

/// By the inclinometer, or else by which way gravity points.
bool IsOnItsSide(const Estimate& estimate) {
  const auto trusts = [&](SignalMask signals) { return (estimate.rejected_signals & signals) == 0; };
  const AuxiliaryInputs& inputs = estimate.auxiliary;
  return (trusts(SignalBit(Signal::kRoll)) && std::abs(inputs.roll_rad) > kTuning.lying_rad) ||
         (trusts(SignalBit(Signal::kLateral) | SignalBit(Signal::kAccelZ)) &&
          std::abs(estimate.lateral_mps2) > kGravityMps2 * std::sin(kTuning.lying_rad) &&
          inputs.accel_z_mps2 < kGravityMps2 * std::cos(kTuning.lying_rad));
}

}  // namespace

TipMonitor::TipMonitor(const Profile& profile)
    : empty_kg_(static_cast<float>(profile.EmptyMassKg())),
      half_track_m_(profile.IsBench() ? 0 : static_cast<float>(profile.axles.back().track_m / 2)) {}

void TipMonitor::Update(const Moment& now, float ltr, const CycleTracker& haul,
                        const MonitorThresholds& thresholds, RecordSink& sink) {
  // An estimator that is warming up may not know yet that the body is up.
  if ((now.flags & flag::kWarmingUp) != 0) return;
  CheckDriving(now, sink);
  // A body that seems up on the road may be a stuck switch, and must not make every bend a warning.
  const bool hoisted = now.IsBodyUp() && !now.IsUnderWay() && !driven_up_reported_ &&
                       (now.body_sensed || (haul.State() != HaulState::kLoading && !now.IsSlowFeed()));
  hoisted_s_ = hoisted ? std::min(hoisted_s_ + now.duration_s, kTuning.hoist_s) : 0;
  if (hoisted_s_ < kTuning.hoist_s) {
    level_ = reported_ = RolloverLevel::kNone;
    return;
  }

  const float growth =
      std::lerp(1.0F, kTuning.lean_growth, std::clamp(haul.AboardShareOfRating(), 0.0F, 1.0F));
  const float projected = std::abs(ltr) * growth;
  const RolloverLevel by_lean =
      std::max(LevelAt(projected, thresholds),
               std::min(level_, LevelAt(projected + thresholds.ltr_hysteresis, thresholds)));
  const bool stuck = haul.AboardShareOfLoad() > kTuning.stuck_share &&
                     ((now.body_angle_measured && now.body_angle_rad > kTuning.stuck_rad) ||
                      now.stability_margin < kTuning.stuck_margin);
  level_ = stuck ? RolloverLevel::kWarning : by_lean;
  if (level_ <= reported_) return;
  reported_ = level_;
  sink.OnEvent({.time_ns = now.time_ns,
                .kind = EventKind::kUnsafeTip,
                .severity = level_ == RolloverLevel::kWarning ? Severity::kWarning : Severity::kCaution,
                .value = now.stability_margin,
                .tip_cause = by_lean == level_ ? CauseOfLean(now, ltr) : TipCause::kLoadStuck});
}

void TipMonitor::CheckDriving(const Moment& now, RecordSink& sink) {
  // On a ramp, weight shifts back as it does under a rising body, so only a sensor will do.
  if (!now.body_sensed) return;
  if (!now.IsBodyUp()) driven_up_reported_ = false;
  const bool driving = std::isnan(now.speed_mps) ? now.IsUnderWay() : now.speed_mps > kTuning.creeping_mps;
  driven_up_s_ = driving && now.IsBodyUp() && !driven_up_reported_ ? driven_up_s_ + now.duration_s : 0;
  if (driven_up_s_ < kTuning.moving_body_up_s) return;
  driven_up_reported_ = true;
  sink.OnEvent({.time_ns = now.time_ns,
                .kind = EventKind::kMovingBodyUp,
                .severity = Severity::kWarning,
                .value = std::isnan(now.speed_mps) ? 0 : now.speed_mps});
}

// On level ground, a load that lies y to the left gives an LTR of -y * its share of the weight / half track.
TipCause TipMonitor::CauseOfLean(const Moment& now, float ltr) const {
  const float by_load = -now.offset_y_m * now.surplus_kg / ((empty_kg_ + now.surplus_kg) * half_track_m_);
  return 2 * by_load * ltr > ltr * ltr ? TipCause::kLoadAside : TipCause::kSlope;
}

void OverturnMonitor::Update(const Moment& now, const Estimate& last, RecordSink& sink) {
  // A truck whose front lifts squarely comes to rest on its body's tail.
  const bool lifted =
      (now.stability_margin <= kTuning.lifted_margin && std::abs(now.ltr) > kTuning.upright_ltr) ||
      IsOnItsSide(last);
  if (!overturned_) {
    // With a side in the air the estimate is rough, so a dip does not start the count over.
    lifted_s_ = std::max(lifted_s_ + (lifted ? now.duration_s : -now.duration_s / 2), 0.0F);
    if (lifted_s_ > std::max(kTuning.lifted_s, now.duration_s)) Report(now, sink);
    return;
  }
  // On its side a truck hangs all its wheels, and its LTR may be anything.
  const bool hanging = std::ranges::all_of(
      std::span(last.wheel_flags).first(last.wheel_count),
      [](Flags flags) { return (flags & (flag::kEndStop | flag::kWheelLift | flag::kBadReading)) != 0; });
  const bool upright = !lifted && !hanging && std::abs(now.ltr) < kTuning.upright_ltr;
  upright_s_ = upright ? upright_s_ + now.duration_s : 0;
  overturned_ = upright_s_ < kTuning.upright_s;
}

void OverturnMonitor::Flush(const Moment& now, RolloverLevel level, RecordSink& sink) {
  if (!overturned_ && lifted_s_ > 0 && level == RolloverLevel::kWarning) Report(now, sink);
}

void OverturnMonitor::Report(const Moment& now, RecordSink& sink) {
  overturned_ = true;
  lifted_s_ = upright_s_ = 0;
  sink.OnEvent({.time_ns = now.time_ns,
                .kind = EventKind::kOverturned,
                .severity = Severity::kWarning,
                .value = now.ltr});
}

}  // namespace strutd::monitor
