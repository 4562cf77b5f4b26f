#include "core/estimate/observer/body_tracker.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/estimate/observer/tolerances.h"
#include "core/model/statics.h"

namespace strutd::observer {
namespace {

constexpr float kG = kGravityMps2;
/// Long against the body's bounce, short against the pause between two buckets.
constexpr float kWeighingS = 2;
/// Tyres build up side force at  cornering stiffness / (mass speed): some 7 g a radian at 10 m/s.
constexpr float kSideForceLagS = 0.15F;
/// A truck that drives straight still weaves and meets cross-fall; that averages out over about a second.
constexpr float kStraightLateralMps2 = 0.12F;
constexpr float kWeaveS = 1;
constexpr float kOffsetMemoryS = 120;
constexpr float kLongestBendS = 30;
constexpr float kChargeMemoryS = 120;
constexpr float kStandstillMps = 0.3F;
/// One interval's error as a weighing, over the weight: the road's own rise and fall is taken for the body's.
constexpr float kWeighingSpread = 0.05F;
/// Keeps one odd turn from fixing the curvature for good.
constexpr float kLeastCurvatureVariance = 0.003F;

float Square(float value) { return value * value; }

float OffsetToleranceNm(const Profile& profile, float payload_kg) {
  return kG * (kPayloadOffsetToleranceM * payload_kg +
               kBodyOffsetToleranceM * static_cast<float>(profile.body.mass_kg));
}

}  // namespace

void BodyTracker::Reset(const ObserverModel& model, ObserverState& state) {
  *this = {};
  const Profile& profile = model.GetProfile();
  interval_s_ = static_cast<float>(model.slow_step_samples) * model.period_s;
  float compliance_m_per_n = 0;
  float sink_m = 0;
  const auto wheels = static_cast<float>(model.wheel_count);
  for (std::size_t wheel = 0; wheel < model.wheel_count; ++wheel) {
    const float support_n = state.At(&BlockState::support_n, wheel);
    const float load_n = support_n + kG * LaneOf(model.chassis, &ChassisConstants::unsprung_mass_kg, wheel);
    const float tyre_m_per_n = LaneOf(model.chassis, &ChassisConstants::tyre_m_per_n, wheel);
    state.At(&BlockState::steady_load_n, wheel) = load_n;
    weight_n_ += support_n;
    pitch_moment_nm_ += support_n * LaneOf(model.chassis, &ChassisConstants::x_m, wheel);
    compliance_m_per_n += tyre_m_per_n / wheels;
    sink_m += (state.At(&BlockState::hub_rise_m, wheel) + load_n * tyre_m_per_n) / wheels;
  }
  empty_sink_m_ = compliance_m_per_n * kG * static_cast<float>(profile.EmptyMassKg()) / wheels;
  state.body = {.weight_n = weight_n_, .pitch_moment_nm = pitch_moment_nm_};
  DescribeBody(model, state.body, sink_m);
  curvature_variance_ = 1.0F / 3;  // Uniform from 0 to 2.
  offset_weight_n_ = weight_n_;
  offset_variance_nm2_ = Square(OffsetToleranceNm(profile, payload_kg_));
  state.body.lateral_variance = offset_variance_nm2_ / Square(spring_moment_kgm_ * kG);
}

void BodyTracker::Update(const ObserverModel& model, ObserverState& state, const Interval& interval) {
  BodyState& body = state.body;
  const float per_sample = 1 / static_cast<float>(model.slow_step_samples);
  const float weight_n = std::exchange(body.sum_weight_n, 0) * per_sample - interval.correction_n;
  const float pitch_moment_nm =
      std::exchange(body.sum_pitch_moment_nm, 0) * per_sample - interval.correction_nm;
  const float lateral_mps2 = std::exchange(body.sum_lateral_mps2, 0) * per_sample;

  // Nobody loads a truck in a turn, so there the weight is known better from before than from the struts.
  cornering_ = std::clamp((std::abs(lateral_mps2) * ltr_per_mps2_ - 0.1F) / 0.15F, 0.0F, 1.0F);
  weighed_s_ = std::min(weighed_s_ + interval_s_, kWeighingS);
  const float follow = interval_s_ / weighed_s_ * (weighed_s_ < kWeighingS ? 1 : 1 - cornering_);
  weight_n_ += follow * (weight_n - weight_n_);
  pitch_moment_nm_ += follow * (pitch_moment_nm - pitch_moment_nm_);

  float sink_m = 0;
  float change_m2 = 0;
  float noise_m = 0;
  const float per_wheel = 1 / static_cast<float>(model.wheel_count);
  for (std::size_t wheel = 0; wheel < model.wheel_count; ++wheel) {
    const float mean_m = std::exchange(state.At(&BlockState::sum_sink_m, wheel), 0) * per_sample;
    sink_m += mean_m * per_wheel;
    change_m2 +=
        Square(mean_m - std::exchange(state.At(&BlockState::mean_sink_m, wheel), mean_m)) * per_wheel;
    noise_m += model.noise_pa / state.StiffnessPaPerM(model, wheel) * per_wheel;
  }
  DescribeBody(model, body, sink_m);
  body.heave_variance = Square((body.weight_n - weight_n_) * body.per_mass);
  FollowOffset(model, body, interval, lateral_mps2);
  FollowLinks(model, state, weight_n, sink_m, interval.all_sound);

  // Parked, a truck may stand on ground that is twisted for good.
  const bool driving = std::isnan(interval.speed_mps) ? change_m2 > Square(3 * noise_m)
                                                      : std::abs(interval.speed_mps) > kStandstillMps;
  if (driving && interval.all_sound) FollowCharges(model, state);
}

void BodyTracker::DescribeBody(const ObserverModel& model, BodyState& body, float sink_m) {
  const Profile& profile = model.GetProfile();
  payload_kg_ = std::max(weight_n_ / kG - static_cast<float>(profile.body.mass_kg), 0.0F);
  const SprungMass sprung = SprungMassWith(profile, payload_kg_);
  const double height_m = std::max(sprung.cg_height_m - (sink_m - empty_sink_m_), 0.75 * sprung.cg_height_m);
  double unsprung_moment_kgm = 0;
  double roll_centre_m = 0;
  double half_track_m = 0;
  const auto axles = static_cast<double>(profile.axles.size());
  for (const Axle& axle : profile.axles) {
    unsprung_moment_kgm += 2 * axle.unsprung_mass_kg * axle.tyre.radius_m;
    roll_centre_m += axle.roll_centre_height_m / axles;
    half_track_m += axle.track_m / 2 / axles;
  }
  spring_moment_kgm_ = sprung.mass_kg * std::max(height_m - roll_centre_m, 0.25 * height_m);
  body.per_mass = 1 / sprung.mass_kg;
  body.per_roll_inertia = 1 / sprung.roll_inertia_kg_m2;
  body.per_pitch_inertia = 1 / sprung.pitch_inertia_kg_m2;
  body.centre_x_m = sprung.x_m;
  body.lateral_moment_kgm = sprung.mass_kg * height_m + unsprung_moment_kgm;
  body.lean_moment_nm_per_rad = kG * spring_moment_kgm_;
  // The bypass feeds back a sample late, so a slow sensor must not take the whole step at once.
  body.lateral_gain =
      std::min(model.period_s / kSideForceLagS / spring_moment_kgm_, 0.7F / body.lateral_moment_kgm);
  ltr_per_mps2_ = body.lateral_moment_kgm / (half_track_m * kG * (profile.EmptyMassKg() + payload_kg_));
}

// A load that lies off centre and a steady turn give the same roll moment, but only the turn bypasses the
// struts. They part by their habits: an offset is small and changes only with the payload, and trucks mostly
// drive straight.
void BodyTracker::FollowOffset(const ObserverModel& model, BodyState& body, const Interval& interval,
                               float lateral_mps2) {
  // A sensor may talk nonsense as it fails, which must not pass for a new payload.
  if (interval.sensors_changed && weighed_s_ == kWeighingS) offset_held_s_ = 5 * kWeighingS;
  if (offset_held_s_ > 0) {
    offset_held_s_ -= interval_s_;
    return;
  }
  const float tolerance_nm = OffsetToleranceNm(model.GetProfile(), payload_kg_);
  if (const float change_n = std::abs(weight_n_ - offset_weight_n_); change_n > 0.05F * offset_weight_n_) {
    offset_variance_nm2_ = Square(std::sqrt(offset_variance_nm2_) + kPayloadOffsetToleranceM * change_n);
    offset_weight_n_ = weight_n_;
  }
  const float weave_nm2 = Square(kStraightLateralMps2 * spring_moment_kgm_);
  const float reading_nm2 = weave_nm2 * kWeaveS / interval_s_;
  offset_variance_nm2_ = std::min(offset_variance_nm2_ + reading_nm2 * Square(interval_s_ / kOffsetMemoryS),
                                  Square(tolerance_nm));

  const bool sent = !std::isnan(interval.sent_lateral_mps2);
  const float surplus_nm = (lateral_mps2 - (sent ? interval.sent_lateral_mps2 : 0)) * spring_moment_kgm_;
  // No bend lasts for ever, so a surplus that does means that the offset is wrong.
  lasting_surplus_nm_ += interval_s_ / kLongestBendS * ((1 - cornering_) * surplus_nm - lasting_surplus_nm_);
  offset_variance_nm2_ = std::max(offset_variance_nm2_, Square(lasting_surplus_nm_ / 2));
  // The further a moment lies from the offset that is believed, the likelier it is a turn.
  const float straight =
      std::exp(-Square(surplus_nm) / (4 * (offset_variance_nm2_ + weave_nm2))) * (1 - cornering_);
  const float gain = straight * offset_variance_nm2_ / (offset_variance_nm2_ + reading_nm2);
  const float offset_nm =
      std::clamp(body.offset_moment_nm + gain * surplus_nm, -2 * tolerance_nm, 2 * tolerance_nm);
  body.lateral_mps2 -= (offset_nm - body.offset_moment_nm) / spring_moment_kgm_;
  lasting_surplus_nm_ *= 1 - gain;
  body.offset_moment_nm = offset_nm;
  offset_variance_nm2_ *= 1 - gain;
  const float lateral_variance =
      Square(kStraightLateralMps2) + (sent ? 0 : offset_variance_nm2_ / Square(spring_moment_kgm_));
  body.lateral_variance = lateral_variance / Square(kG);
}

// In a turn, wishbones jack the body up or down by an amount that a profile cannot tell. But the loads must
// still add up to the weight, less what accelerates the body, and a scalar Kalman filter finds the curvature
// at which they do.
void BodyTracker::FollowLinks(const ObserverModel& model, ObserverState& state, float weight_n, float sink_m,
                              bool all_sound) {
  BodyState& body = state.body;
  float jacking_n = 0;  // For each unit of curvature.
  for (std::size_t wheel = 0; wheel < model.wheel_count; ++wheel) {
    jacking_n -= LaneOf(model.chassis, &ChassisConstants::side, wheel) *
                 LaneOf(model.chassis, &ChassisConstants::link_slope_per_m, wheel) *
                 state.At(&BlockState::hub_rise_m, wheel) * state.At(&BlockState::steady_load_n, wheel) *
                 body.lateral_mps2 / kG;
  }
  sound_intervals_ = all_sound ? std::min(sound_intervals_ + 1, 3) : 0;
  const float curvature_before = body.link_curvature;
  if (sound_intervals_ == 3) {
    // The second difference is centred on the previous interval.
    const float falling_mps2 = (sink_m - 2 * past_sinks_m_[0] + past_sinks_m_[1]) / Square(interval_s_);
    const float missing_n = weight_n_ * (1 - falling_mps2 / kG) - past_weight_n_;
    const float gain =
        cornering_ * curvature_variance_ * past_jacking_n_ /
        (curvature_variance_ * Square(past_jacking_n_) + Square(1 + kWeighingSpread * weight_n_));
    body.link_curvature = std::clamp(body.link_curvature + gain * missing_n, 0.0F, 2.0F);
    curvature_variance_ =
        std::max(curvature_variance_ * (1 - gain * past_jacking_n_), kLeastCurvatureVariance);
  }
  past_sinks_m_ = {sink_m, past_sinks_m_[0]};
  past_weight_n_ = weight_n + (body.link_curvature - curvature_before) * jacking_n;
  past_jacking_n_ = jacking_n;
}

// A rigid body's corners lie in a plane, and so, on average, does the road. Whatever twist the struts'
// travels show in the long run is an error of charge. Errors that merely tilt or lift the plane cannot be
// seen, and stay.
void BodyTracker::FollowCharges(const ObserverModel& model, ObserverState& state) {
  const auto constant = [&model](Lanes ChassisConstants::*row, std::size_t wheel) {
    return LaneOf(model.chassis, row, wheel);
  };
  const std::size_t wheels = model.wheel_count;
  float mean_x_m = 0;
  for (std::size_t wheel = 0; wheel < wheels; ++wheel) mean_x_m += constant(&ChassisConstants::x_m, wheel);
  mean_x_m /= static_cast<float>(wheels);

  // Height, pitch and roll are orthogonal over the wheels, so each can be taken out by itself.
  WheelValues twist_m;
  WheelValues along_m;
  WheelValues across_m;
  std::array<float, 3> projection{};
  std::array<float, 3> norm{static_cast<float>(wheels), 0, 0};
  for (std::size_t wheel = 0; wheel < wheels; ++wheel) {
    twist_m[wheel] = state.At(&BlockState::mean_sink_m, wheel);
    along_m[wheel] = constant(&ChassisConstants::x_m, wheel) - mean_x_m;
    across_m[wheel] =
        constant(&ChassisConstants::side, wheel) * constant(&ChassisConstants::half_track_m, wheel);
    projection = {projection[0] + twist_m[wheel], projection[1] + twist_m[wheel] * along_m[wheel],
                  projection[2] + twist_m[wheel] * across_m[wheel]};
    norm[1] += Square(along_m[wheel]);
    norm[2] += Square(across_m[wheel]);
  }
  WheelValues reach_m;  // How far a corner seems to sink if its strut holds twice the gas.
  float largest_reach_m2 = 0;
  for (std::size_t wheel = 0; wheel < wheels; ++wheel) {
    twist_m[wheel] -= projection[0] / norm[0] + projection[1] / norm[1] * along_m[wheel] +
                      projection[2] / norm[2] * across_m[wheel];
    reach_m[wheel] = LaneOf(model.struts, &StrutConstants::gas_column_m, wheel) /
                     state.At(&BlockState::density, wheel) / state.At(&BlockState::ratio, wheel) *
                     constant(&ChassisConstants::spread, wheel);
    largest_reach_m2 = std::max(largest_reach_m2, Square(reach_m[wheel]));
  }

  // A running mean at first. It starts as if after a second, since the road twists the truck too.
  driven_s_ = std::min(driven_s_ + interval_s_, kChargeMemoryS);
  const float gain = (1 - cornering_) * interval_s_ / (driven_s_ + 1) / largest_reach_m2;
  for (std::size_t wheel = 0; wheel < wheels; ++wheel) {
    float& error = state.At(&BlockState::charge_error, wheel);
    error = std::clamp(error + gain * reach_m[wheel] * twist_m[wheel], -2 * kChargeTolerance,
                       2 * kChargeTolerance);
  }
}

}  // namespace strutd::observer
