#include "core/monitor/charge.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

namespace strutd::monitor {
namespace {

constexpr float kStretchS = 20;
constexpr int kStretchesToRaise = 2;
// Under load two causes can look alike, and the next empty run will tell them apart.
constexpr int kStretchesToRaiseInDoubt = 6;
constexpr float kClearLead = 4;  // As a chi-square.
constexpr float kStretchMemory = 0.9F;
constexpr double kSignificance = 3;  // Standard deviations.

// Standard deviations of what a healthy truck shows.
constexpr double kChargeSd = 0.018;
constexpr double kModelSdM = 0.001;
constexpr double kCrossfallSd = 0.02;
constexpr double kPayloadOffsetSdM = 0.15;
constexpr double kTareSdShare = 0.01;  // Of the empty weight: fuel, mud and carry-back.

constexpr double kTopOutSdShare = 0.05;  // Of the gas's length.
constexpr double kStillShare = 0.3;      // Of the mate's swing.

// As chi-squares. Beyond the first, extra weight is simply a payload. The last two say how much rarer than a
// leak these causes are.
constexpr double kLadenCost = 8;
constexpr double kStillCost = 20;
constexpr double kExcessCost = 1;
constexpr double kDriftCost = 1;
// A stretch holds about this many independent swings of the body.
constexpr double kIndependentSwings = 25;

double Squared(double value) { return value * value; }

}  // namespace

ChargeMonitor::ChargeMonitor(const Profile& profile, const Stance& stance)
    : profile_(&profile),
      stance_(&stance),
      moments_(profile.WheelCount()),
      unexplained_(profile.WheelCount()) {}

void ChargeMonitor::Update(const Interval& interval, const MonitorThresholds& thresholds, RecordSink& sink) {
  // Any two or three points lie in a plane.
  if (moments_.size() < 4) return;
  const ByLoading loading = {stance_->PayloadN(), stance_->ForwardMomentNm(), stance_->LeftMomentNm(),
                             stretch_.duration_s};
  for (std::size_t wheel = 0; wheel < moments_.size(); ++wheel) {
    const Stance::Corner& corner = stance_->Corners()[wheel];
    Moments& sums = moments_[wheel];
    sums.misfit_m += corner.misfit_m;
    sums.gas_length_m += corner.gas_length_m;
    sums.length_square_m2 += Squared(corner.gas_length_m);
    sums.pressure_pa += interval.wheels[wheel].pressure_pa;
    for (std::size_t kind = 0; kind < loading.size(); ++kind) {
      sums.misfit_by_loading[kind] += corner.misfit_m * loading[kind];
      sums.length_by_loading[kind] += corner.gas_length_m * loading[kind];
    }
    stretch_.misfit_square_m2 += Squared(corner.misfit_m);
  }
  for (std::size_t kind = 0; kind < loading.size(); ++kind) {
    stretch_.loading[kind] += loading[kind];
    stretch_.loading_square[kind] += Squared(loading[kind]);
    stretch_.loading_by_time[kind] += loading[kind] * loading[kTime];
  }
  stretch_.duration_s += interval.duration_s;
  ++stretch_.count;
  if (stretch_.duration_s < kStretchS) return;
  CompleteStretch();
  RemoveTrends();
  Judge(interval.time_ns, thresholds, sink);
  StartStretch();
}

void ChargeMonitor::StartStretch() {
  std::ranges::fill(moments_, Moments{});
  stretch_ = {};
}

void ChargeMonitor::CompleteStretch() {
  const double share = 1.0 / stretch_.count;
  ByLoading& loading = stretch_.loading;
  for (double& sum : loading) sum *= share;
  for (std::size_t kind = 0; kind < loading.size(); ++kind) {
    stretch_.loading_by_time[kind] = stretch_.loading_by_time[kind] * share - loading[kind] * loading[kTime];
    stretch_.loading_square[kind] = stretch_.loading_square[kind] * share - Squared(loading[kind]);
  }
  stretch_.misfit_square_m2 *= share;
  for (Moments& wheel : moments_) {
    wheel.misfit_m *= share;
    wheel.gas_length_m *= share;
    wheel.pressure_pa *= share;
    wheel.length_square_m2 = wheel.length_square_m2 * share - Squared(wheel.gas_length_m);
    for (std::size_t kind = 0; kind < loading.size(); ++kind) {
      wheel.misfit_by_loading[kind] = wheel.misfit_by_loading[kind] * share - wheel.misfit_m * loading[kind];
      wheel.length_by_loading[kind] =
          wheel.length_by_loading[kind] * share - wheel.gas_length_m * loading[kind];
    }
    stretch_.misfit_square_m2 -= Squared(wheel.misfit_m);
  }
}

// A fault that grows during the stretch would otherwise pass for a swing.
void ChargeMonitor::RemoveTrends() {
  const double time_variance_s2 = stretch_.loading_square[kTime];
  for (std::size_t kind = 0; kind < kTime; ++kind) {
    const double rate = stretch_.loading_by_time[kind] / time_variance_s2;
    stretch_.loading_square[kind] -= rate * stretch_.loading_by_time[kind];
    for (Moments& wheel : moments_) {
      wheel.misfit_by_loading[kind] -= rate * wheel.misfit_by_loading[kTime];
      wheel.length_by_loading[kind] -= rate * wheel.length_by_loading[kTime];
    }
  }
  for (const Moments& wheel : moments_) {
    stretch_.misfit_square_m2 -= Squared(wheel.misfit_by_loading[kTime]) / time_variance_s2;
  }
}

ChargeMonitor::Explanation ChargeMonitor::Explain(std::size_t wheel, Cause cause) const {
  const Moments& own = moments_[wheel];
  const Stance::Corner& corner = stance_->Corners()[wheel];
  const Axle& axle = profile_->axles[wheel / 2];
  const double own_share = stance_->MisfitShare(wheel, wheel);
  const double sunk_m = own.misfit_m / own_share;  // How much lower it seems than it is.

  // What the other corners' misfits keep, once this one is put right.
  double sunk_variance_m2 = 0;
  double mean_variance_m2 = 0;
  double left_over_m2 = 0;
  for (std::size_t other = 0; other < moments_.size(); ++other) {
    const double variance_m2 = Squared(kChargeSd * moments_[other].gas_length_m) + Squared(kModelSdM);
    const double share = stance_->MisfitShare(other, wheel);
    sunk_variance_m2 += Squared(share / own_share) * variance_m2;
    mean_variance_m2 += variance_m2 / static_cast<double>(moments_.size());
    left_over_m2 += Squared(moments_[other].misfit_m - share * sunk_m);
  }

  // The gas is really `scale` times as long as it seems. A false pressure also seems to deflect the tyre.
  const double tyre_m = cause == kSensor
                            ? own.pressure_pa * corner.support_n_per_pa / axle.tyre.stiffness_n_per_m *
                                  (0.5 + 2 * Squared(corner.y_m / axle.track_m))
                            : 0;
  const double scale = std::max(1 + sunk_m / (own.gas_length_m + tyre_m), 0.05);
  const double scale_sd = std::sqrt(sunk_variance_m2) / (own.gas_length_m + tyre_m);
  const double drift_pa = cause == kSensor ? own.pressure_pa * (1 - 1 / scale) : 0;

  // A false pressure errs in the gas's stiffness twice over.
  const double swing_cost = SwingCost(wheel, cause == kSensor ? scale * scale : scale);
  const double rarity_cost = cause == kSensor ? kDriftCost : (scale > 1 ? kExcessCost : 0);
  return {.size = cause == kSensor ? drift_pa : scale,
          .size_sd = cause == kSensor ? own.pressure_pa * scale_sd / (scale * scale) : scale_sd,
          .unexplained = left_over_m2 / mean_variance_m2 + BalanceCost(wheel, drift_pa) + swing_cost +
                         TopOutCost(wheel, scale) + rarity_cost};
}

// The road twists the truck too, but at random. Once the wheel is put right, the misfit should no longer
// swing with the body's heave, pitch or roll.
double ChargeMonitor::SwingCost(std::size_t wheel, double stiffness_scale) const {
  double in_step_m2 = 0;
  for (std::size_t other = 0; other < moments_.size(); ++other) {
    const double share = (1 - stiffness_scale) * stance_->MisfitShare(other, wheel);
    for (std::size_t kind = 0; kind < kTime; ++kind) {
      in_step_m2 +=
          Squared(moments_[other].misfit_by_loading[kind] + share * moments_[wheel].length_by_loading[kind]) /
          (stretch_.loading_square[kind] + 1);
    }
  }
  return kIndependentSwings * in_step_m2 / (stretch_.misfit_square_m2 + Squared(kModelSdM));
}

// Gas moves load between the wheels, but only a false reading adds weight and tips the balance.
double ChargeMonitor::BalanceCost(std::size_t wheel, double drift_pa) const {
  const Stance::Corner& corner = stance_->Corners()[wheel];
  const double empty_n = profile_->EmptyMassKg() * kGravityMps2;
  const double false_n = drift_pa * corner.support_n_per_pa;
  const auto [seeming_payload_n, forward_nm, left_nm, time_s] = stretch_.loading;
  const double payload_n = seeming_payload_n - false_n;
  const double tare_cost = Squared(payload_n / (kTareSdShare * empty_n) - 0.5);
  const double moment_variance =
      Squared(kCrossfallSd * (empty_n + seeming_payload_n) * profile_->body.cg_height_m / 2) +
      Squared(kPayloadOffsetSdM * seeming_payload_n);
  return (payload_n > 0 ? std::min(tare_cost, kLadenCost) : tare_cost) +
         Squared(left_nm - false_n * corner.y_m) / moment_variance;
}

// No strut extends beyond its stop, and one that stands still beside a working mate must be on it.
double ChargeMonitor::TopOutCost(std::size_t wheel, double gas_scale) const {
  const Stance::Corner& corner = stance_->Corners()[wheel];
  const double room_m = corner.extended_length_m - gas_scale * moments_[wheel].gas_length_m;
  double cost = room_m < 0 ? Squared(room_m / (kTopOutSdShare * corner.extended_length_m)) : 0;
  for (std::size_t other = 0; other < moments_.size(); ++other) {
    const bool still =
        moments_[other].length_square_m2 < Squared(kStillShare) * moments_[other ^ 1].length_square_m2;
    if (still && (other != wheel || room_m > 2 * kTopOutSdShare * corner.extended_length_m))
      cost += kStillCost;
  }
  return cost;
}

void ChargeMonitor::Judge(std::int64_t time_ns, const MonitorThresholds& thresholds, RecordSink& sink) {
  const double drift_limit_pa = thresholds.sensor_drift_share * profile_->sensor.full_scale_pa;
  // How far towards its threshold a fault has gone, and the standard deviation of that.
  const auto reach = [&](Cause cause, const Explanation& explanation) {
    const double error = cause == kSensor ? explanation.size : explanation.size - 1;
    const double limit = cause == kSensor ? drift_limit_pa
                         : error < 0      ? 1 - thresholds.low_charge_ratio
                                          : thresholds.excess_charge_ratio - 1;
    return std::pair(std::abs(error) / limit, explanation.size_sd / limit);
  };

  std::size_t wheel = 0;
  Cause cause = kGas;
  for (std::size_t each = 0; each < moments_.size(); ++each) {
    for (const Cause tried : {kGas, kSensor}) {
      float& unexplained = unexplained_[each][tried];
      unexplained = kStretchMemory * unexplained + static_cast<float>(Explain(each, tried).unexplained);
      if (unexplained < unexplained_[wheel][cause]) std::tie(wheel, cause) = std::pair(each, tried);
    }
  }
  const Explanation best = Explain(wheel, cause);
  const auto [best_reach, best_sd] = reach(cause, best);
  const bool suspect = best_reach > 1 && best_reach > kSignificance * best_sd;
  suspect_stretches_ = suspect ? std::min(suspect_stretches_ + 1, kStretchesToRaiseInDoubt) : 0;

  if (const std::optional<StandingFault::Fault> standing = fault_.Standing()) {
    const Cause standing_cause = standing->kind == EventKind::kDriftingSensor ? kSensor : kGas;
    // Under load a small drift cannot be seen, which is not to say that it has gone.
    const auto [now_reach, now_sd] = reach(standing_cause, Explain(standing->wheel, standing_cause));
    if (now_reach < 0.5 && now_reach + now_sd < 1) {
      fault_.Clear(time_ns, sink);
      std::ranges::fill(unexplained_, std::array<float, 2>{});
      return;
    }
    if (unexplained_[standing->wheel][standing_cause] < unexplained_[wheel][cause] + Squared(kSignificance))
      return;
  }
  int contenders = 0;
  for (const std::array<float, 2>& causes : unexplained_) {
    for (const float unexplained : causes)
      contenders += unexplained < unexplained_[wheel][cause] + kClearLead ? 1 : 0;
  }
  if (suspect_stretches_ < (contenders > 1 ? kStretchesToRaiseInDoubt : kStretchesToRaise)) return;
  const EventKind gas_kind = best.size < 1 ? EventKind::kLowGasCharge : EventKind::kExcessGasCharge;
  fault_.Raise({.time_ns = time_ns,
                .kind = cause == kSensor ? EventKind::kDriftingSensor : gas_kind,
                .severity = Severity::kCaution,
                .wheel = static_cast<int>(wheel),
                .value = best.size},
               sink);
}

}  // namespace strutd::monitor
