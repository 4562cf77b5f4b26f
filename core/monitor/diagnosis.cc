#include "core/monitor/diagnosis.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "core/model/linkage.h"

namespace strutd::monitor {
namespace {

double ChiSquare(double error, double sd) { return error * error / (sd * sd); }

}  // namespace

/// One slow parameter of one strut.
struct StrutDiagnosis::Finding {
  StandingFault::Fault fault{};
  double value = 0;     ///< As its event gives it.
  double reach = 0;     ///< How far it has gone towards its threshold,
  double reach_sd = 0;  ///< and the standard deviation of that.
  double merit = 0;     ///< How much it would explain, as a chi-square.
};

StrutDiagnosis::StrutDiagnosis(const Profile& profile) : profile_(&profile), wheels_(profile.WheelCount()) {
  for (std::size_t wheel = 0; wheel < 2 * profile.axles.size(); ++wheel) {
    const Axle& axle = profile.axles[wheel / 2];
    wheels_[profile.SensorWheel(wheel)].kg_per_pa += static_cast<float>(
        profile.StrutOf(wheel).RodAreaM2() * MotionRatio(axle, axle.static_travel_m) / kGravityMps2);
  }
}

double StrutDiagnosis::Imbalance(int wheel, double drift_pa, double sd_pa) const {
  const double empty_kg = profile_->EmptyMassKg();
  const double gross_kg = empty_kg + surplus_kg_;
  const double false_kg = drift_pa * wheels_[wheel].kg_per_pa;
  const double payload_kg = surplus_kg_ - false_kg;
  const double by_weight =
      ChiSquare(payload_kg, std::hypot(kTuning.tare_sd_share * empty_kg, sd_pa * wheels_[wheel].kg_per_pa));
  const Axle& axle = profile_->axles[wheel / 2];
  const double false_ltr =
      (wheel % 2 == 0 ? -false_kg : false_kg) / gross_kg * SpringBaseM(axle) / axle.track_m;
  const double ltr_sd = std::hypot(kTuning.road_ltr_sd, kTuning.load_ltr_sd * surplus_kg_ / gross_kg);
  // Beyond some point, weight is simply a payload, and a lean a crossfall.
  return (payload_kg > 0 ? std::min<double>(by_weight, kTuning.ordinary_chi2) : by_weight) +
         std::min<double>(ChiSquare(ltr_ - false_ltr, ltr_sd), kTuning.ordinary_chi2);
}

StrutDiagnosis::Finding StrutDiagnosis::Find(int wheel, bool of_sensor, const VehicleState& vehicle,
                                             const MonitorThresholds& thresholds) const {
  const StrutParameter& parameter = of_sensor ? vehicle.sensor_offset_pa : vehicle.charge_error;
  const double linear = parameter.value[wheel];
  const double sd = parameter.sd[wheel];
  const double read_pa = std::max<double>(wheels_[wheel].pressure_pa, kAtmospherePa);
  // The filter's offset is linear in the gas's length, which goes with the inverse of the pressure.
  const double read_share = of_sensor ? 1 + linear / read_pa : 1;
  const double error = linear / std::max<double>(read_share, kTuning.least_read_share);
  const double limit = of_sensor   ? thresholds.sensor_drift_share * profile_->sensor.full_scale_pa
                       : error < 0 ? 1 - thresholds.low_charge_ratio
                                   : thresholds.excess_charge_ratio - 1;
  const EventKind gas_kind = error < 0 ? EventKind::kLowGasCharge : EventKind::kExcessGasCharge;
  Finding finding{.fault = {of_sensor ? EventKind::kDriftingSensor : gas_kind, wheel},
                  .value = of_sensor ? error : 1 + error,
                  .reach = std::abs(error) / limit,
                  .reach_sd = linear == 0 ? sd / limit : sd / limit * error / linear};
  if (!(sd > 0) || std::isinf(sd) || read_share < kTuning.least_read_share) return finding;

  // No gas has less pressure than at full extension.
  const double charge_pa = profile_->StrutOf(wheel).charge_pressure_pa;
  const double overextension = (of_sensor ? charge_pa + error : charge_pa * (1 + error)) / read_pa - 1;
  finding.merit = ChiSquare(linear, sd) -
                  ChiSquare(std::max(overextension, 0.0), kTuning.extension_sd_share) +
                  (of_sensor ? Imbalance(wheel, 0, 0) - Imbalance(wheel, error, sd) : 0) -
                  (finding.fault.kind == EventKind::kLowGasCharge ? 0 : kTuning.rarer_chi2);
  // A strut that its gas holds against the top stop overstates its load, as a drifted sensor does.
  if (finding.fault.kind == EventKind::kExcessGasCharge && IsStill(wheel))
    finding.merit += 3 * kTuning.ordinary_chi2;
  return finding;
}

bool StrutDiagnosis::IsStill(int wheel) const {
  return wheels_[wheel].swing_pa < kTuning.still_share * wheels_[wheel ^ 1].swing_pa;
}

float StrutDiagnosis::MeritOf(const StandingFault::Fault& fault) const {
  return wheels_[fault.wheel].merits[fault.kind == EventKind::kDriftingSensor ? 1 : 0];
}

void StrutDiagnosis::Update(const Interval& interval, const VehicleState& vehicle,
                            const MonitorThresholds& thresholds, RecordSink& sink) {
  // Means of another load would not fit the pressures.
  if (std::abs(vehicle.surplus_kg - surplus_kg_) > kTuning.tipped_share * profile_->EmptyMassKg())
    driven_s_ = 0;
  driven_s_ = std::min(driven_s_ + interval.duration_s, kTuning.balance_mean_s);
  const float gain = interval.duration_s / driven_s_;
  surplus_kg_ += gain * (vehicle.surplus_kg - surplus_kg_);
  ltr_ += gain * (interval.Ltr() - ltr_);

  Finding best;
  float best_merit = -std::numeric_limits<float>::infinity();
  float second_merit = best_merit;
  for (int wheel = 0; wheel < static_cast<int>(wheels_.size()); ++wheel) {
    Wheel& known = wheels_[wheel];
    const float pressure_pa = interval.wheels[wheel].pressure_pa;
    const float swing_pa = std::abs(pressure_pa - std::exchange(known.last_pa, pressure_pa));
    known.pressure_pa += gain * (pressure_pa - known.pressure_pa);
    known.swing_pa += gain * ((gain < 1 ? swing_pa : 0) - known.swing_pa);
    for (const bool of_sensor : {false, true}) {
      const Finding each = Find(wheel, of_sensor, vehicle, thresholds);
      if (each.reach_sd > 0 && each.reach_sd < 1)
        (of_sensor ? known.drift_pa : known.charge_ratio) = static_cast<float>(each.value);
      // Linked struts go by their sensor's wheel.
      if (known.kg_per_pa == 0) continue;
      float& merit = known.merits[of_sensor ? 1 : 0];
      merit +=
          FilterGain(interval.duration_s, kTuning.balance_mean_s) * (static_cast<float>(each.merit) - merit);
      second_merit = std::max(second_merit, std::min(merit, best_merit));
      if (merit <= best_merit) continue;
      best_merit = merit;
      best = each;
    }
  }
  const bool suspect =
      best.reach > 1 && best.reach_sd > 0 && best.reach > kTuning.significance_sd * best.reach_sd;
  suspect_s_ = suspect ? suspect_s_ + interval.duration_s : 0;

  if (const std::optional<StandingFault::Fault> standing = fault_.Standing()) {
    // That a fault cannot be seen, as a small drift under load, is not to say that it has gone.
    const Finding now =
        Find(standing->wheel, standing->kind == EventKind::kDriftingSensor, vehicle, thresholds);
    if (now.reach < 0.5 && now.reach + now.reach_sd < 1) return fault_.Clear(interval.time_ns, sink);
    if (best_merit < MeritOf(*standing) + kTuning.ordinary_chi2) return;
  }
  // Two causes can look alike, and a bend or the next empty run will tell them apart.
  if (suspect_s_ <
      (best_merit - second_merit > kTuning.clear_lead_chi2 ? kTuning.suspect_s : kTuning.in_doubt_s))
    return;
  fault_.Raise({.time_ns = interval.time_ns,
                .kind = best.fault.kind,
                .severity = Severity::kCaution,
                .wheel = best.fault.wheel,
                .value = best.value},
               sink);
}

void StrutDiagnosis::Describe(HaulCycle& cycle) const {
  const std::optional<StandingFault::Fault>& standing = fault_.Standing();
  for (std::size_t wheel = 0; wheel < wheels_.size(); ++wheel) {
    // Beside a known fault, the other parameters only echo it.
    const auto shows = [&](bool of_sensor) {
      return !standing || (static_cast<std::size_t>(standing->wheel) == profile_->SensorWheel(wheel) &&
                           (standing->kind == EventKind::kDriftingSensor) == of_sensor);
    };
    cycle.charge_ratio[wheel] = shows(false) ? wheels_[wheel].charge_ratio : kMissing;
    cycle.sensor_drift_pa[wheel] = shows(true) ? wheels_[wheel].drift_pa : kMissing;
  }
}

void InputDiagnosis::Update(const Interval& interval, SignalMask rejected, bool moving, RecordSink& sink) {
  if ((rejected | reported_) == 0) {
    contrary_s_ = {};
    return;
  }
  for (std::size_t signal = 0; signal < contrary_s_.size(); ++signal) {
    const SignalMask bit = SignalBit(static_cast<Signal>(signal));
    const bool reported = (reported_ & bit) != 0;
    float& contrary_s = contrary_s_[signal];
    if (reported == ((rejected & bit) != 0)) {
      contrary_s = 0;
    } else if (moving || !reported) {
      contrary_s += interval.duration_s;
    }
    if (contrary_s < (reported ? kTuning.accepted_s : kTuning.rejected_s)) continue;
    contrary_s = 0;
    reported_ ^= bit;
    sink.OnEvent(reported ? Event{.time_ns = interval.time_ns,
                                  .kind = EventKind::kFaultCleared,
                                  .value = static_cast<double>(EventKind::kRejectedInput)}
                          : Event{.time_ns = interval.time_ns,
                                  .kind = EventKind::kRejectedInput,
                                  .severity = Severity::kCaution,
                                  .value = static_cast<double>(signal)});
  }
}

}  // namespace strutd::monitor
