#include "core/survey/surveyor.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/survey/geo.h"

namespace strutd::survey {

inline void Surveyor::Mean::Add(float value, float step_m) {
  if (!std::isfinite(value)) return;
  sum += value * step_m;
  length_m += step_m;
}

float Surveyor::Mean::Over(float whole_m) const {
  return 2 * length_m >= whole_m ? sum / length_m : kMissing;
}

Surveyor::Surveyor(const Profile& profile, double position_delay_s, PassSink& sink)
    : sink_(sink),
      position_delay_s_(position_delay_s),
      front_axle_x_m_(profile.axles.front().x_m),
      profiler_(profile) {}

void Surveyor::Step(const Estimate& estimate) {
  constexpr float kLongestStepS = 1;
  // Below this, a speed from fixes is their wander.
  constexpr float kCreepMps = 1;

  const float step_s = (static_cast<std::uint64_t>(estimate.time_ns) - last_step_ns_) * 1e-9F;
  last_step_ns_ = estimate.time_ns;
  if (step_s > kLongestStepS) {
    Flush();
    fixes_ = {};
    return;
  }
  const bool has_speed = std::isfinite(estimate.vehicle_speed_mps) &&
                         (estimate.rejected_signals & SignalBit(Signal::kSpeed)) == 0;
  const float speed_mps = has_speed ? std::abs(estimate.vehicle_speed_mps) : speed_by_fixes_mps_;
  if (last_fix_ && speed_mps >= (has_speed ? 0.1F : kCreepMps)) {
    Measure(estimate, speed_mps, step_s);
  } else {
    profiler_.Break();
  }

  const Position position{estimate.auxiliary.latitude_deg, estimate.auxiliary.longitude_deg};
  if (fixes_.Holds(position)) return;
  std::optional<FixFilter::Fix> fix = fixes_.Step(position, estimate.time_ns, odometer_m_, has_speed, sink_);
  if (!fix) return;
  // The odometer is the front axle's, and the aerial is taken to be above the body's centre.
  fix->odometer_m -= speed_mps * position_delay_s_ + front_axle_x_m_;
  OnFix(*fix);
}

void Surveyor::Measure(const Estimate& estimate, float speed_mps, float step_s) {
  constexpr Flags kUnsettled = flag::kWarmingUp | flag::kImplausible | flag::kWrongRate;
  // A hard hit may saturate a sensor for a moment.
  constexpr float kLongestFaultS = 0.3F;
  // As in the rollover monitor, so that a pothole is no bend.
  constexpr float kLtrSmoothingS = 0.3F;

  const float step_m = speed_mps * step_s;
  odometer_m_ += step_m;
  tally_.length_m += step_m;
  tally_.duration_s += step_s;
  ++tally_.steps;
  tally_.grade.Add(estimate.grade_percent, step_m);
  tally_.crossfall.Add(estimate.crossfall_percent, step_m);
  if ((estimate.rejected_signals & SignalBit(Signal::kYawRate)) == 0) {
    tally_.curvature.Add(estimate.auxiliary.yaw_rate_radps / speed_mps, step_m);
  }

  doubt_s_ = (estimate.flags & flag::kBadReading) != 0 ? doubt_s_ + step_s : 0;
  if ((estimate.flags & kUnsettled) != 0 || doubt_s_ > kLongestFaultS || !std::isfinite(estimate.ltr)) {
    tally_.doubted = true;
    profiler_.Break();
  } else {
    steady_ltr_ += (estimate.ltr - steady_ltr_) * step_s / (kLtrSmoothingS + step_s);
    tally_.peak_ltr = std::max(tally_.peak_ltr, std::abs(steady_ltr_));
    if (const auto heights_m = profiler_.Step(estimate, speed_mps, step_s)) {
      for (std::size_t side = 0; side < 2; ++side) {
        const float height_mm = 1e3F * std::abs((*heights_m)[side]);
        tally_.squared_height[side].Add(height_mm * height_mm, step_m);
        if (height_mm > tally_.hit.height_mm) tally_.hit = {height_mm, tally_.length_m};
      }
    }
  }
  if (tally_.length_m >= kCellLengthM) ClosePiece(estimate.time_ns);
}

void Surveyor::ClosePiece(std::int64_t time_ns) {
  // Coarser samples miss a pothole.
  constexpr float kLongestMeanStepM = 0.6F;
  // The two tracks of one road differ less than this, so more is a noisy sensor.
  constexpr float kMaxSideRatio = 2;

  const Tally tally = std::exchange(tally_, {});
  const float length_m = tally.length_m;
  Piece piece{.pass = {}, .end_m = odometer_m_, .length_m = length_m};
  piece.pass.time_ns = time_ns;
  piece.pass.serial = ++serial_;
  RoadValues& values = piece.pass.values;
  values.grade_percent = tally.grade.Over(length_m);
  values.crossfall_percent = tally.crossfall.Over(length_m);
  values.curvature_per_m = tally.curvature.Over(length_m);
  values.speed_mps = length_m / tally.duration_s;
  if (!tally.doubted) values.peak_ltr = tally.peak_ltr;
  const float left_mm2 = tally.squared_height[0].Over(length_m);
  const float right_mm2 = tally.squared_height[1].Over(length_m);
  if (!tally.doubted && std::isfinite(left_mm2) && length_m <= kLongestMeanStepM * tally.steps) {
    values.roughness_mm = std::sqrt(
        std::min((left_mm2 + right_mm2) / 2, kMaxSideRatio * kMaxSideRatio * std::min(left_mm2, right_mm2)));
    piece.pass.hits[1] = {tally.hit.height_mm, tally.hit.along_m - length_m / 2};
  }
  if (unplaced_count_ == unplaced_.size()) return Flush();
  unplaced_[unplaced_count_++] = piece;
}

void Surveyor::OnFix(const FixFilter::Fix& fix) {
  if (!fix.continues) Flush();
  if (last_fix_) {
    const Offset leg = Between(last_fix_->position, fix.position);
    const double leg_ns = static_cast<double>(fix.time_ns) - static_cast<double>(last_fix_->time_ns);
    speed_by_fixes_mps_ = leg.LengthM() / (leg_ns * 1e-9);
    const double leg_m = fix.odometer_m - last_fix_->odometer_m;
    const auto locate = [&](double odometer_m) {
      return Moved(last_fix_->position, leg * ((odometer_m - last_fix_->odometer_m) / leg_m));
    };
    const double start_m =
        unplaced_count_ > 0 ? unplaced_[0].end_m - unplaced_[0].length_m : odometer_m_ - tally_.length_m;
    if (!last_end_ && leg_m > 0 && start_m <= fix.odometer_m) last_end_ = locate(start_m);
    while (leg_m > 0 && unplaced_count_ > 0 && unplaced_[0].end_m <= fix.odometer_m) {
      Place(unplaced_[0], locate(unplaced_[0].end_m));
      std::shift_left(unplaced_.begin(), unplaced_.end(), 1);
      --unplaced_count_;
    }
  }
  last_fix_ = fix;
}

void Surveyor::Place(Piece piece, const Position& end) {
  const Position start = last_end_.value_or(end);
  last_end_ = end;
  const Offset chord = Between(start, end);
  // The wheels spun, the truck turned back, or the fixes slid.
  if (const double ratio = chord.LengthM() / piece.length_m; !(ratio > 0.5 && ratio < 1.6)) {
    return HandOver(std::nullopt);
  }
  piece.pass.middle = Moved(start, chord * 0.5);
  piece.pass.heading_rad = chord.HeadingRad();
  HandOver(piece);
}

void Surveyor::HandOver(const std::optional<Piece>& next) {
  if (waiting_) {
    Pass pass = waiting_->pass;
    const auto hit_of = [&](const Piece& other, float direction) {
      const Hit& hit = other.pass.hits[1];
      return Hit{hit.height_mm, hit.along_m + direction * (other.length_m + waiting_->length_m) / 2};
    };
    if (before_) pass.hits[0] = hit_of(*before_, -1);
    if (next) pass.hits[2] = hit_of(*next, 1);
    if (std::isnan(pass.values.curvature_per_m) && before_ && next) {
      pass.values.curvature_per_m =
          -TurnRad(before_->pass.heading_rad, next->pass.heading_rad) / (2 * waiting_->length_m);
    }
    sink_.OnPass(pass);
  }
  before_ = std::exchange(waiting_, next);
}

void Surveyor::Flush() {
  HandOver(std::nullopt);
  profiler_.Break();
  tally_ = {};
  unplaced_count_ = 0;
  speed_by_fixes_mps_ = 0;
  last_fix_.reset();
  last_end_.reset();
}

}  // namespace strutd::survey
