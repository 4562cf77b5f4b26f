#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "core/model/profile.h"
#include "core/monitor/interval.h"
#include "core/monitor/moment.h"
#include "core/monitor/standing_fault.h"
#include "core/monitor/thresholds.h"

namespace strutd::monitor {

/// Reports a wrong gas charge or a drifted sensor, from the vehicle filter's slow parameters. One fault moves
/// several of them, so only the one that stands out by most standard deviations is named.
class StrutDiagnosis {
 public:
  explicit StrutDiagnosis(const Profile& profile) : profile_(&profile), wheels_(profile.WheelCount()) {}

  /// Takes a long interval of driving, and the state at its end.
  void Update(const Interval& interval, const VehicleState& vehicle, const MonitorThresholds& thresholds,
              RecordSink& sink);

  /// Fills in the struts' health.
  void Describe(HaulCycle& cycle) const;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(suspect_, suspect_s_, fault_);
    for (Wheel& wheel : wheels_) archive(wheel.charge_ratio, wheel.drift_pa);
  }

 private:
  /// As last known well enough to compare with a threshold.
  struct Wheel {
    float charge_ratio = kMissing;
    float drift_pa = kMissing;
  };

  const Profile* profile_;
  std::vector<Wheel> wheels_;
  StandingFault::Fault suspect_{EventKind::kLowGasCharge, 0};
  float suspect_s_ = 0;
  StandingFault fault_;
};

/// Reports each optional input that the vehicle filter has stopped using, once.
class InputDiagnosis {
 public:
  /// Takes a long interval, and the signals rejected at its end.
  void Update(const Interval& interval, SignalMask rejected, bool moving, RecordSink& sink);

  template <class Archive>
  void serialize(Archive& archive) {
    archive(reported_, contrary_s_);
  }

 private:
  SignalMask reported_ = 0;
  /// By Signal: how long it has been other than reported.
  std::array<float, static_cast<std::size_t>(Signal::kLongitude) + 1> contrary_s_{};
};

}  // namespace strutd::monitor
