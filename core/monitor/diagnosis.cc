#include "core/monitor/diagnosis.h"

#include <cmath>
#include <optional>

namespace strutd::monitor {
namespace {

/// One slow parameter of one strut.
struct Finding {
  StandingFault::Fault fault;
  double value = 0;     ///< As its event gives it.
  double reach = 0;     ///< How far it has gone towards its threshold,
  double reach_sd = 0;  ///< and the standard deviation of that.

  [[nodiscard]] double Significance() const { return reach_sd > 0 ? reach / reach_sd : 0; }
};

}  // namespace

void StrutDiagnosis::Update(const Interval& interval, const VehicleState& vehicle,
                            const MonitorThresholds& thresholds, RecordSink& sink) {
  const auto find = [&](int wheel, bool of_sensor) -> Finding {
    const StrutParameter& parameter = of_sensor ? vehicle.sensor_offset_pa : vehicle.charge_error;
    const double error = parameter.value[wheel];
    const double limit = of_sensor   ? thresholds.sensor_drift_share * profile_->sensor.full_scale_pa
                         : error < 0 ? 1 - thresholds.low_charge_ratio
                                     : thresholds.excess_charge_ratio - 1;
    const EventKind gas_kind = error < 0 ? EventKind::kLowGasCharge : EventKind::kExcessGasCharge;
    return {.fault = {of_sensor ? EventKind::kDriftingSensor : gas_kind, wheel},
            .value = of_sensor ? error : 1 + error,
            .reach = std::abs(error) / limit,
            .reach_sd = parameter.sd[wheel] / limit};
  };
  // The first of equals wins, so linked struts go by their sensor's wheel.
  Finding best{.fault = suspect_};
  for (int wheel = 0; wheel < static_cast<int>(interval.wheels.size()); ++wheel) {
    for (const bool of_sensor : {false, true}) {
      const Finding each = find(wheel, of_sensor);
      if (each.Significance() > best.Significance()) best = each;
      if (each.reach_sd > 0 && each.reach_sd < 1)
        (of_sensor ? wheels_[wheel].drift_pa : wheels_[wheel].charge_ratio) = static_cast<float>(each.value);
    }
  }
  const bool suspect = best.reach > 1 && best.Significance() > kTuning.significance_sd;
  suspect_s_ = suspect && best.fault == suspect_ ? suspect_s_ + interval.duration_s : 0;
  suspect_ = best.fault;

  const std::optional<StandingFault::Fault> standing = fault_.Standing();
  if (standing) {
    // That a fault cannot be seen, as a small drift under load, is not to say that it has gone.
    const Finding now = find(standing->wheel, standing->kind == EventKind::kDriftingSensor);
    if (now.reach < 0.5 && now.reach + now.reach_sd < 1) fault_.Clear(interval.time_ns, sink);
  }
  if (suspect_s_ < (standing ? kTuning.overruled_s : kTuning.suspect_s)) return;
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
