#include "core/estimate/observer/load_recovery.h"

#include <algorithm>
#include <cmath>

#include "core/estimate/observer/tolerances.h"
#include "core/model/linkage.h"

namespace strutd::observer {
namespace {

/// The balance holds only once the body's own bounce is smoothed away; any longer would delay a warning.
constexpr float kBalanceLagS = 0.05F;
constexpr float kReleaseLagS = 0.3F;
/// A change of strut force shifts up to this many times its own share of load, once the bypass has followed.
constexpr float kBypassAllowance = 2;
// How far the balance is off in ordinary driving, in g: the body's bounce, and braking or drag at the height
// of its centre of gravity.
constexpr float kHeaveSpreadG = 0.03F;
constexpr float kSurgeSpreadG = 0.06F;
// As shares of a wheel's load: how far it strays from its mirror image's, in straight running and in a turn;
// how far from its last value if there is no mirror image; and the most that a stop is taken to carry.
constexpr float kMirrorSpread = 0.05F;
constexpr float kTurningMirrorSpread = 0.2F;
constexpr float kUnknownLoadSpread = 0.5F;
constexpr float kGreatestCorrection = 3;
constexpr float kMirrorReach = 1.25F;  ///< Of full scale.
/// The speed that a stopped strut seems to have while its gas warms or cools at another rate than the
/// profile's.
constexpr float kCreepMps = 0.02F;

float Squared(float value) { return value * value; }

bool Has(std::uint32_t wheels, std::size_t wheel) { return ((wheels >> wheel) & 1U) != 0; }

float Chassis(const ObserverModel& model, Lanes ChassisConstants::*row, std::size_t wheel) {
  return LaneOf(model.chassis, row, wheel);
}

/// The body's roll, as one axle's struts and tyres showed it at the previous sample.
float AxleRollRad(const ObserverModel& model, ObserverState& state, std::size_t axle) {
  return (state.At(&BlockState::sink_m, 2 * axle + 1) - state.At(&BlockState::sink_m, 2 * axle)) /
         (2 * Chassis(model, &ChassisConstants::half_track_m, 2 * axle));
}

/// Its mean over the axles that have no blind wheel; level if there is none.
float SoundRollRad(const ObserverModel& model, ObserverState& state, std::uint32_t blind) {
  float sum_rad = 0;
  float axles = 0;
  for (std::size_t axle = 0; 2 * axle < model.wheel_count; ++axle) {
    if (Has(blind, 2 * axle) || Has(blind, 2 * axle + 1)) continue;
    sum_rad += AxleRollRad(model, state, axle);
    ++axles;
  }
  return sum_rad / std::max(axles, 1.0F);
}

/// From 0, clear of a stop, to 1, on it for all that the travel can tell.
float Nearness(float clearance_m, float travel_error_m) {
  return std::clamp((kEndStopReach - clearance_m / travel_error_m) / (kEndStopReach - 1), 0.0F, 1.0F);
}

}  // namespace

LoadRecovery::LoadRecovery(const ObserverModel& model)
    : follow_(-std::expm1(-model.period_s / kBalanceLagS)),
      release_(-std::expm1(-model.period_s / kReleaseLagS)),
      mirror_offsets_m_(model.wheel_count),
      corrections_n_(model.wheel_count),
      wheels_(model.wheel_count) {}

void LoadRecovery::Reset(std::uint32_t blind) {
  blind_before_ = blind;
  correction_n_ = correction_nm_ = hidden_roll_ = 0;
  active_ = false;
  std::ranges::fill(mirror_offsets_m_, 0);
  std::ranges::fill(corrections_n_, 0);
}

void LoadRecovery::Mirror(const ObserverModel& model, ObserverState& state, std::size_t wheel,
                          std::uint32_t blind, Estimate& out) {
  const auto constant = [&](Lanes ChassisConstants::*row) { return Chassis(model, row, wheel); };
  const auto strut = [&](Lanes StrutConstants::*row) { return LaneOf(model.struts, row, wheel); };
  const std::size_t partner = wheel ^ 1;
  const float full_column_m = strut(&StrutConstants::full_column_m);
  const float partner_column_m = full_column_m - out.travel_m[partner];
  const float partner_pa = out.pressure_pa[partner];
  // The two gases have had some, but not all, of the time that they need to reach one temperature.
  const float adiabatic_index = state.StiffnessPaPerM(model, partner) * partner_column_m / partner_pa;
  const float index = std::clamp((1 + adiabatic_index) / 2, 1.0F, 2.0F);
  // The gas law is too steep to trust far beyond what the sensor could have read.
  const float greatest_pa =
      std::max(kMirrorReach * static_cast<float>(model.GetProfile().sensor.full_scale_pa), partner_pa);
  const float deepest_m =
      std::min(strut(&StrutConstants::stroke_m),
               full_column_m - partner_column_m * std::pow(partner_pa / greatest_pa, 1 / index));
  float& offset_m = mirror_offsets_m_[wheel];
  offset_m = std::clamp(offset_m, -2 * strut(&StrutConstants::stroke_m), deepest_m - out.travel_m[partner]);
  const float free_travel_m = out.travel_m[partner] + offset_m;
  const float travel_m = std::max(free_travel_m, 0.0F);
  const float column_m = full_column_m - travel_m;
  const float pressure_pa = partner_pa * std::pow(partner_column_m / column_m, index);

  const auto ratio = static_cast<float>(MotionRatio(model.GetProfile().axles[wheel / 2], travel_m));
  const float area_m2 = strut(&StrutConstants::rod_area_m2) * ratio;
  const float tyre_m_per_n = constant(&ChassisConstants::tyre_m_per_n);
  // A stop is taken to be as stiff as the tyre, so a wheel that hangs on one is pulled up by at most the
  // other's load.
  const float stop_n =
      std::max((free_travel_m - travel_m) / tyre_m_per_n, -partner_pa * area_m2 - pressure_pa * area_m2);
  // A solid axle's two ends bounce together; an independent wheel's hop is its own.
  const float solid = constant(&ChassisConstants::solid);
  const float damping_n =
      solid * (state.At(&BlockState::support_n, partner) - (partner_pa - kAtmospherePa) * area_m2);
  state.At(&BlockState::support_n, wheel) = (pressure_pa - kAtmospherePa) * area_m2 + damping_n + stop_n;
  state.At(&BlockState::ratio, wheel) = ratio;
  state.At(&BlockState::hub_rise_m, wheel) =
      (travel_m - constant(&ChassisConstants::static_travel_m)) / ratio;
  state.At(&BlockState::hub_acceleration_mps2, wheel) =
      solid * state.At(&BlockState::hub_acceleration_mps2, partner);
  out.travel_m[wheel] = travel_m;
  out.speed_mps[wheel] = solid * out.speed_mps[partner];

  // A damped Newton step towards the travel at which this axle shows the same roll as the sound ones.
  const float shortfall_m = 2 * constant(&ChassisConstants::side) *
                            constant(&ChassisConstants::half_track_m) *
                            (SoundRollRad(model, state, blind) - AxleRollRad(model, state, wheel / 2));
  const float stiffness_n_per_m = index * pressure_pa * area_m2 / column_m;
  const float sink_per_travel =
      constant(&ChassisConstants::spread) / ratio +
      kBypassAllowance * stiffness_n_per_m * tyre_m_per_n * constant(&ChassisConstants::split);
  // Once a wheel hangs on its stop it may be off the ground, and hides the roll. Then the balance leads
  // instead.
  const float step_m =
      std::lerp(shortfall_m / sink_per_travel, corrections_n_[wheel] / (stiffness_n_per_m + 1 / tyre_m_per_n),
                hidden_roll_);
  const bool levelling = step_m * constant(&ChassisConstants::side) * state.body.lateral_mps2 < 0;
  offset_m += std::lerp(follow_, release_, levelling ? hidden_roll_ : 0) * step_m;
}

BalancedWheel LoadRecovery::Judge(const ObserverModel& model, ObserverState& state, const BodyTracker& body,
                                  std::size_t wheel, std::uint32_t blind, std::uint32_t saturated,
                                  Estimate& out) const {
  const auto constant = [&](Lanes ChassisConstants::*row) { return Chassis(model, row, wheel); };
  const float mean_load_n = std::max(body.WeightN(), 1.0F) / static_cast<float>(model.wheel_count);
  const float scale_n = std::max(mean_load_n, state.At(&BlockState::support_n, wheel));
  const float cornering = body.Cornering();
  const float tyre_m_per_n = constant(&ChassisConstants::tyre_m_per_n);
  const float own_share = (1 + constant(&ChassisConstants::split)) / 2;
  const float corrected_n = own_share * corrections_n_[wheel] + (1 - own_share) * corrections_n_[wheel ^ 1];
  BalancedWheel judged{
      .arm_m = constant(&ChassisConstants::x_m) - state.body.centre_x_m,
      .across_m = constant(&ChassisConstants::side) * constant(&ChassisConstants::half_track_m),
      .sink_m = state.At(&BlockState::sink_m, wheel) - corrected_n * tyre_m_per_n,
      // A pull this strong lifts the wheel.
      .lowest_n =
          std::min(corrections_n_[wheel] - state.At(&BlockState::steady_load_n, wheel) / own_share, 0.0F),
      .highest_n = kGreatestCorrection * mean_load_n,
  };
  float& variance_n2 = state.At(&BlockState::variance_n2, wheel);

  if (Has(blind, wheel)) {
    const bool mirrored = !Has(blind, wheel ^ 1);
    judged.belief = 0;
    // In straight running the weight itself may be changing, and the mirror image is the better guide.
    judged.variance_n2 = Squared(cornering * kTurningMirrorSpread * scale_n);
    variance_n2 += Squared((mirrored ? kMirrorSpread * (1 + cornering) : kUnknownLoadSpread) * scale_n) +
                   Squared(2 * state.At(&BlockState::hop_load_n, wheel ^ 1));
    if (mirrored) out.wheel_flags[wheel] |= flag::kInferred;
    if (constant(&ChassisConstants::solid) != 0) out.wheel_flags[wheel ^ 1] |= flag::kInferred;
    return judged;
  }

  const float travel_m = out.travel_m[wheel];
  const float error_m = state.At(&BlockState::travel_error_m, wheel);
  const float topped = Nearness(travel_m, error_m);
  const float bottomed =
      Has(saturated, wheel)
          ? 1
          : Nearness(LaneOf(model.struts, &StrutConstants::stroke_m, wheel) - travel_m, error_m);
  const float nearness = std::max(topped, bottomed);
  // When a strut strikes its stop, the stop halts the wheel, and not the ground.
  float& hub_mps2 = state.At(&BlockState::hub_acceleration_mps2, wheel);
  hub_mps2 *= 1 - (hub_mps2 > 0 ? topped : bottomed);
  // A strut on its stop stands still.
  const float still_mps = 3 * state.At(&BlockState::speed_error_mps, wheel) + kCreepMps;
  const float stopped = nearness / (1 + Squared(out.speed_mps[wheel] / still_mps));
  judged.belief = Squared(1 - stopped);
  judged.stop_stiffness_n_per_m = stopped * constant(&ChassisConstants::spread) / tyre_m_per_n;
  if (topped == 0) judged.lowest_n = 0;
  if (bottomed == 0) judged.highest_n = 0;
  // The tyre now takes the road unsprung. Only a turn vouches for the weight; otherwise the stop may carry
  // anything.
  variance_n2 +=
      Squared(stopped * (kUnevennessM / tyre_m_per_n + (1 - cornering) * kUnknownLoadSpread / 2 * scale_n));
  const bool corrected = std::abs(corrections_n_[wheel]) > kMirrorSpread * mean_load_n;
  if (!Has(saturated, wheel) && (nearness == 1 || (nearness > 0 && corrected)))
    out.wheel_flags[wheel] |= flag::kEndStop;
  if (corrected) out.wheel_flags[wheel] |= flag::kInferred;
  return judged;
}

void LoadRecovery::Apply(const ObserverModel& model, ObserverState& state, const BodyTracker& body,
                         std::uint32_t blind, std::uint32_t saturated, Estimate& out) {
  Shortfall shortfall{body.WeightN(), body.PitchMomentNm() - state.body.centre_x_m * body.WeightN(),
                      kHeaveSpreadG * body.WeightN(),
                      kSurgeSpreadG * kGravityMps2 * state.body.lateral_moment_kgm};
  for (std::size_t wheel = 0; wheel < model.wheel_count; ++wheel) {
    if (Has(blind & ~blind_before_, wheel))
      mirror_offsets_m_[wheel] = out.travel_m[wheel] - out.travel_m[wheel ^ 1];
    if (Has(blind, wheel) && !Has(blind, wheel ^ 1)) Mirror(model, state, wheel, blind, out);
    wheels_[wheel] = Judge(model, state, body, wheel, blind, saturated, out);
    const float total_n = state.At(&BlockState::support_n, wheel) + state.At(&BlockState::bypass_n, wheel);
    shortfall.force_n -= total_n;
    shortfall.moment_nm -= total_n * wheels_[wheel].arm_m;
  }
  blind_before_ = blind;
  hidden_roll_ = 0;
  for (std::size_t wheel = 0; wheel < model.wheel_count; ++wheel) {
    const bool sound_axle = !Has(blind, wheel) && !Has(blind, wheel ^ 1);
    if (sound_axle) hidden_roll_ = std::max(hidden_roll_, (1 - wheels_[wheel].belief) * body.Cornering());
  }
  // With one end of an axle topped out and the other at its limit, or unseen while the other axles hang too,
  // nothing shows the roll any more. Assume the worst: that the inner wheel has lifted.
  for (std::size_t wheel = 0; wheel < model.wheel_count; ++wheel) {
    const BalancedWheel& outer = wheels_[wheel ^ 1];
    BalancedWheel& inner = wheels_[wheel];
    if (inner.highest_n != 0 || outer.highest_n <= 0) continue;
    const float outer_doubt = Has(blind, wheel ^ 1) ? hidden_roll_ : 1 - outer.belief;
    inner.highest_n = (1 - inner.belief) * outer_doubt * inner.lowest_n;
  }
  BalanceSupports(wheels_, shortfall);

  active_ = false;
  correction_n_ = correction_nm_ = 0;
  for (std::size_t wheel = 0; wheel < model.wheel_count; ++wheel) {
    float& correction_n = corrections_n_[wheel];
    // While a strut hangs on its stop in a turn, a bounce of the body must not talk its wheel back on to the
    // ground.
    const bool letting_go = correction_n < 0 && wheels_[wheel].correction_n > correction_n &&
                            wheels_[wheel].across_m * state.body.lateral_mps2 < 0;
    const float hanging = letting_go ? (1 - wheels_[wheel].belief) * body.Cornering() : 0;
    correction_n += std::lerp(follow_, release_, hanging) * (wheels_[wheel].correction_n - correction_n);
    if (wheels_[wheel].correction_n == 0 && std::abs(correction_n) < 1) correction_n = 0;
    if (correction_n == 0 && !Has(blind, wheel)) continue;
    active_ = true;
    correction_n_ += correction_n;
    correction_nm_ += correction_n * Chassis(model, &ChassisConstants::x_m, wheel);
    float& support_n = state.At(&BlockState::support_n, wheel);
    support_n += correction_n;
    out.force_n[wheel] = support_n / state.At(&BlockState::ratio, wheel);
  }
}

}  // namespace strutd::observer
