#include "core/estimate/vehicle/vehicle_filter.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/estimate/vehicle/stability.h"
#include "core/estimate/vehicle/tuning.h"
#include "core/vector_code.h"

namespace strutd::vehicle {
namespace {

float SlopePercent(float slope_mps2, float vertical_mps2) { return 100 * slope_mps2 / vertical_mps2; }

}  // namespace

int SamplesPerStep(double period_s) {
  return std::max(1, static_cast<int>(std::lround(kTuning.step_s / period_s)));
}

VehicleFilter::VehicleFilter(const Truck& truck, double period_s)
    : truck_(&truck),
      step_s_(static_cast<float>(SamplesPerStep(period_s) * period_s)),
      steps_per_slow_step_(std::max(1, static_cast<int>(std::lround(kTuning.slow_step_s / step_s_)))),
      state_(truck.corners.size()),
      process_(truck, state_),
      supports_(truck),
      balance_(truck, step_s_),
      motion_(truck, SamplesPerStep(period_s)),
      parameters_(truck) {}

float VehicleFilter::MeanLoadN() const {
  return (truck_->empty_kg + state_[kSurplus]) * kG / static_cast<float>(2 * truck_->axles.size());
}

[[gnu::noinline]] void VehicleFilter::Start(const Readings& readings, Estimate& out) {
  started_ = true;
  until_slow_step_ = steps_per_slow_step_;
  for (std::size_t corner = 0; corner < truck_->corners.size(); ++corner)
    state_.Restart(kHidden + corner, 0, 0);
  parameters_.Restart();
  parameters_.Solve(supports_, out.vehicle);
  const bool rests = RestsAt(readings.pressure_pa);
  supports_.Restart(rests);
  balance_.Restart();
  moving_ = !rests;
  supports_.Predict(readings,
                    {balance_.loads_n, MeanLoadN(), balance_.Ltr(), balance_.body.pitch_rad, moving_},
                    step_s_, state_);
  float weight_n = 0;
  for (std::size_t wheel = 0; wheel < 2 * truck_->axles.size(); ++wheel) weight_n += SupportOf(wheel).shown_n;
  const float known_kg = process_.settled_kg;
  const float grade_mps2 = state_[kGrade];
  const float crossfall_mps2 = state_[kCrossfall];
  moving_ =
      process_.Restart(std::max(weight_n / kG - truck_->body_kg, -truck_->body_kg / 2), state_) && !rests;
  if (rests) process_.Resume(known_kg, grade_mps2, crossfall_mps2, state_);
  motion_.Restart(moving_);
  balance_.WeighInertias(state_[kSurplus]);
  // The loads and the lean depend on each other, and settle in a few rounds.
  for (int round = 0; round < 3; ++round) balance_.Predict(state_, supports_, {}, moving_);
}

Witness VehicleFilter::Testify(const Row& balance, State quantity, State offset, State bias) const {
  const float per_slope = 1 / balance.SlopeOf(quantity);
  const float value = state_[quantity] + balance.residual * per_slope;
  float variance =
      Square(balance.SlopeOf(offset) * per_slope) * state_.Variance(offset) + state_.Variance(bias);
  if (supports_.AnyHidden()) {
    for (std::size_t hidden = kHidden; hidden < kHidden + truck_->corners.size(); ++hidden)
      variance += Square(balance.SlopeOf(hidden) * per_slope) * state_.Variance(hidden);
  }
  return {value, std::sqrt(Square(kTuning.gate_floor_mps2) + Square(kTuning.gate_sd) * variance) +
                     kTuning.gate_share * std::abs(state_[quantity])};
}

Aiding VehicleFilter::FuseInputs(const Readings& readings, const Equations& equations, const Bend& bend,
                                 float speed_mps, bool calm) {
  const Scene scene{.truck = *truck_,
                    .readings = readings,
                    .balance = balance_,
                    .equations = equations,
                    .step_s = step_s_,
                    .moving = moving_,
                    .calm = calm,
                    .forward = Testify(equations.pitch, kForward, kOffsetX, kBiasX),
                    .lateral = Testify(equations.roll, kLateral, kOffsetY, kBiasY)};
  Accelerometers::Rows accelerations = accelerometers_.Judge(scene, bend, state_);
  gyro_.Judge(scene, speed_mps);
  body_sensors_.Fuse(scene, accelerometers_.forward_claim_mps2, state_);
  accelerometers_.Fuse(scene, accelerations, state_);
  speedometer_.Fuse(speed_mps, step_s_, state_);
  const bool turn_told = !moving_ || gyro_.Fuse(scene, speed_mps, state_);
  const bool speeding_told = !moving_ || !std::isnan(speed_mps);
  inclinometer_.Fuse(scene, speeding_told ? speedometer_.SpeedingMps2() : kMissing,
                     !moving_ ? 0 : (turn_told ? speed_mps * bend.yaw_radps : kMissing), state_);
  // An accelerometer on trial is not prejudged by the habits.
  const auto heard = [](const Gate& gate) { return gate.Now() != Gate::Status::kAbsent && !gate.Rejected(); };
  return {{heard(accelerometers_.forward), speeding_told, inclinometer_.pitch.Used()},
          {heard(accelerometers_.lateral), turn_told, inclinometer_.roll.Used()}};
}

void VehicleFilter::FuseStruts(const Readings& readings, const Equations& equations) {
  const float noise_n = kTuning.balance_sd_share * balance_.gross_kg * kG;
  const float noise_nm = noise_n * truck_->axles[0].half_track_m;
  const auto fuse = [this](const Row& row, float noise) {
    state_.Update(row, Square(noise) + Square(kTuning.inertia_sd_share * row.residual));
  };
  fuse(equations.vertical, noise_n);
  fuse(equations.roll, noise_nm);
  fuse(equations.pitch, noise_nm);
  if (!supports_.AnyHidden()) return;
  supports_.FuseLifts(balance_.loads_n, MeanLoadN(), state_);
  const bool leaning = std::abs(balance_.Ltr()) > kTuning.leaning_ltr;
  const float sd_m = readings.blind != 0 ? kTuning.flatness_sd_m
                     : !moving_          ? kTuning.soft_ground_sd_m
                     : leaning           ? kTuning.flatness_sd_m
                                         : kTuning.upright_flatness_sd_m;
  balance_.FuseFlatness(supports_, sd_m, state_);
}

void VehicleFilter::NoteRejections() {
  const SignalMask before = rejected_;
  rejected_ = 0;
  ForEachGate(*this, [this](Signal signal, const Gate& gate) {
    rejected_ |= gate.Rejected() ? SignalBit(signal) : 0;
  });
  const SignalMask fresh = rejected_ & ~before;
  if ((fresh & (SignalBit(Signal::kAccelX) | SignalBit(Signal::kPitch))) != 0)
    process_.forward_habit.Retract(state_);
  if ((fresh & (SignalBit(Signal::kLateral) | SignalBit(Signal::kRoll))) != 0)
    process_.lateral_habit.Retract(state_);
}

STRUTD_HOT void VehicleFilter::Step(const Readings& readings, Estimate& out) {
  if (!started_) Start(readings, out);
  const bool hoisting = supports_.AnyHidden() && state_[kBodyAngle] > kTuning.body_raised_rad;
  const bool leaning = supports_.AnyHidden() && std::abs(balance_.Ltr()) > kTuning.leaning_ltr;
  const bool calm = !readings.sparse && !process_.LoadChanging() && !hoisting && !process_.Upset();
  const bool was_moving = moving_;
  motion_.Update(readings, balance_, hoisting || leaning, step_s_);
  speedometer_.Judge(readings.speed_mps, motion_, calm, step_s_, state_);
  const float speed_mps = speedometer_.gate.Used() ? readings.speed_mps : kMissing;
  moving_ = std::isnan(speed_mps) ? motion_.Moves() : std::abs(speed_mps) > kTuning.walking_mps;
  const Bend bend = gyro_.Follow(readings.auxiliary.yaw_rate_radps, speed_mps, step_s_);

  const bool may_hoist = !process_.AtShovel() && !process_.Settling() &&
                         (state_[kSurplus] > kTuning.laden_share * truck_->body_kg ||
                          state_[kBodyAngle] > kTuning.body_raised_rad);
  const bool body_free = (!moving_ && may_hoist) || body_sensors_.angle.Used() ||
                         (body_sensors_.up.Used() && readings.auxiliary.body_up > 0.5F);
  supports_.Predict(readings,
                    {balance_.loads_n, MeanLoadN(), balance_.Ltr(), balance_.body.pitch_rad, moving_},
                    step_s_, state_);
  const bool slope_seen = accelerometers_.forward.Used() || inclinometer_.pitch.Used();
  process_.Predict(balance_,
                   {.moving = moving_,
                    .body_free = body_free,
                    .body_seen = body_sensors_.angle.Used(),
                    .slope_seen = slope_seen,
                    .turn_seen = bend.known || inclinometer_.roll.Used(),
                    .hidden = supports_.AnyHidden(),
                    .bottomed = supports_.AnyBottomed(),
                    .falling = supports_.AnyLifted(),
                    .sensors_changed = std::exchange(blind_, readings.blind) != readings.blind,
                    .curvature_per_m = bend.curvature_per_m},
                   step_s_, state_);
  if (std::isnan(speed_mps)) state_.Restart(kSpeed, 0, Square(kTuning.unknown_speed_mps));
  const Equations equations = balance_.Predict(state_, supports_, bend, moving_);

  FuseStruts(readings, equations);
  const Aiding aiding = FuseInputs(readings, equations, bend, speed_mps,
                                   calm && moving_ == was_moving && !speedometer_.Disputed());
  process_.FuseHabits(equations, aiding, step_s_, state_);
  if (supports_.AnyHidden()) supports_.Confine(balance_.loads_n, state_);
  state_.Confine(kBodyAngle, 0, kGreatestBodyAngleRad);
  balance_.Correct(state_);
  state_.Commit();
  // Only nonsense takes these to their bounds, and must not feed on itself.
  state_.Clamp(kSurplus, -truck_->body_kg / 2, 10 * truck_->empty_kg);
  state_.Clamp(kLinkCurvature, 0, 2);
  for (const State force : {kForward, kLateral, kGrade, kCrossfall}) state_.Clamp(force, -kG, kG);
  const auto bound = [this](State offset, float reach_m) { state_.Clamp(offset, -reach_m, reach_m); };
  bound(kOffsetX, moving_ ? kTuning.offset_reach_m : truck_->WheelbaseM() / 2);
  bound(kOffsetY, kTuning.offset_reach_m);
  bound(kOffsetZ, 3 * kTuning.offset_z_sd_m);

  NoteRejections();
  Publish(readings, aiding, out);
  if (--until_slow_step_ == 0) SlowStep(readings, out);
}

STRUTD_HOT void VehicleFilter::SlowStep(const Readings& readings, Estimate& out) {
  until_slow_step_ = steps_per_slow_step_;
  const float slow_step_s = step_s_ * static_cast<float>(steps_per_slow_step_);
  if (!state_.Tidy()) {
    for (std::size_t state = 0; state <= kScrub; ++state) state_.Restart(state, 0, 0);
    process_ = Process(*truck_, state_);
    return Start(readings, out);
  }
  process_.PredictSlowly(slow_step_s, state_);
  balance_.WeighInertias(state_[kSurplus]);
  // Parked, a truck may stand on ground that is twisted for good.
  if (!moving_ || process_.LoadChanging() || process_.Upset() ||
      std::abs(balance_.Ltr()) > kTuning.cautious_from_ltr)
    return;
  parameters_.Observe(readings, supports_, balance_, state_, slow_step_s);
  until_solve_s_ -= slow_step_s;
  if (until_solve_s_ > 0) return;
  until_solve_s_ = kTuning.solve_s;
  parameters_.Solve(supports_, out.vehicle);
}

void VehicleFilter::Publish(const Readings& readings, const Aiding& aiding, Estimate& out) {
  const float mean_load_n = MeanLoadN();
  float transfer_kg = 0;
  float transfer_n2 = 0;
  for (std::size_t wheel = 0; wheel < 2 * truck_->axles.size(); ++wheel) {
    const Bypass& bypass = balance_.bypasses[wheel];
    float variance_n2 = bypass.variance_n2 + Square(bypass.per_forward_kg) * state_.Variance(kForward) +
                        Square(bypass.per_scrub) * state_.Variance(kScrub) +
                        Square(bypass.per_curvature_n) * state_.Variance(kLinkCurvature);
    if (supports_.AnyHidden()) {
      const auto hidden_n2 = [&](std::size_t at) {
        const Support& support = SupportOf(at);
        const float hiding = support.blind ? 1 : std::max(support.topped, support.bottomed);
        return state_.Variance(kHidden + CornerOf(at)) +
               Square(hiding * kTuning.hidden_sd_share * mean_load_n);
      };
      const float own_share = (1 + truck_->axles[wheel / 2].split) / 2;
      variance_n2 += Square(own_share) * hidden_n2(wheel) + Square(1 - own_share) * hidden_n2(wheel ^ 1);
    }
    transfer_n2 += variance_n2;
    transfer_kg += std::abs(bypass.per_lateral_kg);
    variances_n2_[wheel] = variance_n2 + Square(bypass.per_lateral_kg) * state_.Variance(kLateral);
  }

  VehicleState& vehicle = out.vehicle;
  vehicle.ltr = balance_.Ltr();
  vehicle.ltr_sd =
      std::sqrt(transfer_n2 + Square(transfer_kg) * state_.Variance(kLateral)) / (balance_.gross_kg * kG);
  vehicle.surplus_kg = state_[kSurplus];
  vehicle.surplus_sd_kg = std::sqrt(state_.Variance(kSurplus) +
                                    Square(moving_ ? 0 : kTuning.friction_sd_share * balance_.gross_kg));
  // The offsets move a part of the body too, whose own errors would swamp a light load.
  const float body_part_kg = kTuning.body_offset_share * truck_->body_kg;
  const float per_payload =
      state_[kSurplus] > body_part_kg ? balance_.sprung.offset_kg / state_[kSurplus] : 0;
  vehicle.payload_offset_x_m = per_payload * state_[kOffsetX];
  vehicle.payload_offset_y_m = per_payload * state_[kOffsetY];
  vehicle.forward_mps2 = state_[kForward];
  vehicle.lateral_mps2 = state_[kLateral];
  vehicle.body_angle_measured = body_sensors_.angle.Used();
  vehicle.body_angle_rad =
      vehicle.body_angle_measured ? readings.auxiliary.body_angle_rad : state_[kBodyAngle];
  vehicle.moving = moving_;
  out.stability_margin = JudgeStability(*truck_, balance_, state_, vehicle);
  const auto slope_percent = [this](const Told& told, State slope) {
    const bool known =
        (told.motion || told.slope) && state_.Variance(slope) < Square(kTuning.known_slope_sd_mps2);
    return known ? SlopePercent(state_[slope], balance_.vertical_mps2) : kMissing;
  };
  out.grade_percent = slope_percent(aiding.forward, kGrade);
  out.crossfall_percent = slope_percent(aiding.lateral, kCrossfall);
}

float VehicleFilter::CautionN(std::size_t wheel) const {
  // At rest, only a rigid axle is jerked off the ground.
  if (!moving_ && !truck_->axles[wheel / 2].rigid) return 0;
  const float lean = wheel % 2 == 0 ? balance_.Ltr() : -balance_.Ltr();
  return kTuning.caution_share * MeanLoadN() * SupportOf(wheel).topped *
         Share((lean - kTuning.cautious_from_ltr) / (kTuning.cautious_at_ltr - kTuning.cautious_from_ltr));
}

Flags VehicleFilter::FlagsOf(std::size_t wheel) const {
  const Support& support = SupportOf(wheel);
  const Support& partner = SupportOf(wheel ^ 1);
  if (support.blind) return partner.blind ? 0 : flag::kInferred;
  const bool corrected = std::abs(HiddenN(wheel)) > kTuning.notable_share * MeanLoadN();
  const bool inferred = corrected || (partner.blind && truck_->axles[wheel / 2].rigid);
  return (inferred ? flag::kInferred : 0) | (support.stopped && corrected ? flag::kEndStop : 0);
}

}  // namespace strutd::vehicle
