#include "core/estimate/observer/load_recovery.h"

#include <algorithm>
#include <cmath>

#include "core/estimate/observer/tolerances.h"

namespace strutd::observer {
namespace {

/// The balance holds only once the body's own bounce is smoothed away; any longer would delay a warning.
constexpr float kBalanceLagS = 0.05F;
constexpr float kShareMemoryS = 10;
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
/// The speed that a stopped strut seems to have while its gas warms or cools at another rate than the
/// profile's.
constexpr float kCreepMps = 0.02F;

float Squared(float value) { return value * value; }

bool Has(std::uint32_t wheels, std::size_t wheel) { return ((wheels >> wheel) & 1U) != 0; }

float Chassis(const ObserverModel& model, Lanes ChassisConstants::*row, std::size_t wheel) {
  return LaneOf(model.chassis, row, wheel);
}

float HalfDifferenceN(ObserverState& state, std::size_t axle) {
  return (state.At(&BlockState::support_n, 2 * axle + 1) - state.At(&BlockState::support_n, 2 * axle)) / 2;
}

/// From 0, clear of a stop, to 1, on it for all that the travel can tell.
float Nearness(float clearance_m, float travel_error_m) {
  return std::clamp((kEndStopReach - clearance_m / travel_error_m) / (kEndStopReach - 1), 0.0F, 1.0F);
}

}  // namespace

LoadRecovery::LoadRecovery(const ObserverModel& model)
    : follow_(-std::expm1(-model.period_s / kBalanceLagS)),
      axles_(model.GetProfile().axles.size()),
      corrections_n_(model.wheel_count),
      wheels_(model.wheel_count) {}

void LoadRecovery::Reset() {
  learned_s_ = correction_n_ = correction_nm_ = 0;
  active_ = false;
  std::ranges::fill(axles_, AxleShare{});
  std::ranges::fill(corrections_n_, 0);
}

void LoadRecovery::Learn(const ObserverModel& model, ObserverState& state, const BodyTracker& body,
                         std::uint32_t blind) {
  const float interval_s = static_cast<float>(model.slow_step_samples) * model.period_s;
  const bool first = learned_s_ == 0;
  learned_s_ = std::min(learned_s_ + interval_s, kShareMemoryS);
  const float straight = first ? 1 : 1 - body.Cornering();
  for (std::size_t axle = 0; axle < axles_.size(); ++axle) {
    // Strut and tyre are springs in series. The stiffness follows the payload, so a sound wheel must tell it.
    const std::size_t wheel = Has(blind, 2 * axle) ? 2 * axle + 1 : 2 * axle;
    const std::size_t other = Has(blind, wheel ^ 1) ? wheel : wheel ^ 1;
    const float strut_n_per_m = (state.StiffnessPaPerM(model, wheel) + state.StiffnessPaPerM(model, other)) /
                                2 * LaneOf(model.struts, &StrutConstants::rod_area_m2, wheel) *
                                Squared(state.At(&BlockState::ratio, wheel));
    const float compliance =
        1 / (strut_n_per_m * Squared(Chassis(model, &ChassisConstants::half_spring_base_m, wheel))) +
        Chassis(model, &ChassisConstants::tyre_m_per_n, wheel) /
            Squared(Chassis(model, &ChassisConstants::half_track_m, wheel));
    float& stiffness = axles_[axle].roll_stiffness_nm_per_rad;
    stiffness +=
        straight * std::min(interval_s / std::min(learned_s_, 1.0F), 1.0F) * (2 / compliance - stiffness);
  }
  if (blind != 0 || active_) return;
  for (std::size_t axle = 0; axle < axles_.size(); ++axle) {
    const float expected_n = ExpectedHalfDifferenceN(model, state, axle, 1U << (2 * axle));
    axles_[axle].twist_n += straight * interval_s / learned_s_ * (HalfDifferenceN(state, axle) - expected_n);
  }
}

// The body is rigid, so the axles that are sound tell its roll, and this one takes its share of the moment.
float LoadRecovery::ExpectedHalfDifferenceN(const ObserverModel& model, ObserverState& state,
                                            std::size_t axle, std::uint32_t blind) const {
  float moment_nm = 0;
  float stiffness = 0;
  for (std::size_t other = 0; other < axles_.size(); ++other) {
    if (Has(blind, 2 * other) || Has(blind, 2 * other + 1)) continue;
    moment_nm +=
        HalfDifferenceN(state, other) * Chassis(model, &ChassisConstants::half_spring_base_m, 2 * other);
    stiffness += axles_[other].roll_stiffness_nm_per_rad;
  }
  if (stiffness == 0) return axles_[axle].twist_n;
  return axles_[axle].twist_n + moment_nm * axles_[axle].roll_stiffness_nm_per_rad / stiffness /
                                    Chassis(model, &ChassisConstants::half_spring_base_m, 2 * axle);
}

void LoadRecovery::Mirror(const ObserverModel& model, ObserverState& state, std::size_t wheel,
                          std::uint32_t blind, Estimate& out) const {
  const std::size_t partner = wheel ^ 1;
  const float partner_n = state.At(&BlockState::support_n, partner);
  const float support_n = partner_n + 2 * Chassis(model, &ChassisConstants::side, wheel) *
                                          ExpectedHalfDifferenceN(model, state, wheel / 2, blind);
  // The two gas columns are in the inverse ratio of their pressures, to the power of a middling polytropic
  // index.
  const float force_ratio = std::clamp(partner_n / std::max(support_n, 1.0F), 0.1F, 10.0F);
  const float full_column_m = LaneOf(model.struts, &StrutConstants::full_column_m, wheel);
  const float travel_m =
      std::clamp(full_column_m - (full_column_m - out.travel_m[partner]) * std::pow(force_ratio, 1 / 1.3F),
                 0.0F, LaneOf(model.struts, &StrutConstants::stroke_m, wheel));
  const float ratio = state.At(&BlockState::ratio, wheel) = state.At(&BlockState::ratio, partner);
  state.At(&BlockState::support_n, wheel) = support_n;
  state.At(&BlockState::hub_rise_m, wheel) =
      (travel_m - Chassis(model, &ChassisConstants::static_travel_m, wheel)) / ratio;
  // A solid axle's two ends bounce together; an independent wheel's hop is its own.
  state.At(&BlockState::hub_acceleration_mps2, wheel) =
      Chassis(model, &ChassisConstants::solid, wheel) * state.At(&BlockState::hub_acceleration_mps2, partner);
  out.travel_m[wheel] = travel_m;
  out.speed_mps[wheel] = 0;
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
  const float error_m =
      kGasVolumeTolerance * (LaneOf(model.struts, &StrutConstants::full_column_m, wheel) - travel_m);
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
    if (Has(blind, wheel) && !Has(blind, wheel ^ 1)) Mirror(model, state, wheel, blind, out);
    wheels_[wheel] = Judge(model, state, body, wheel, blind, saturated, out);
    const float total_n = state.At(&BlockState::support_n, wheel) + state.At(&BlockState::bypass_n, wheel);
    shortfall.force_n -= total_n;
    shortfall.moment_nm -= total_n * wheels_[wheel].arm_m;
  }
  // With one end of an axle topped out and the other at its limit, nothing shows the roll any more. Assume
  // the worst: that the inner wheel has lifted.
  for (std::size_t wheel = 0; wheel < model.wheel_count; ++wheel) {
    const BalancedWheel& outer = wheels_[wheel ^ 1];
    BalancedWheel& inner = wheels_[wheel];
    if (inner.highest_n == 0 && outer.highest_n > 0 && !Has(blind, wheel ^ 1)) {
      inner.highest_n = (1 - inner.belief) * (1 - outer.belief) * inner.lowest_n;
    }
  }
  BalanceSupports(wheels_, shortfall);

  active_ = false;
  correction_n_ = correction_nm_ = 0;
  for (std::size_t wheel = 0; wheel < model.wheel_count; ++wheel) {
    float& correction_n = corrections_n_[wheel];
    correction_n += follow_ * (wheels_[wheel].correction_n - correction_n);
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
