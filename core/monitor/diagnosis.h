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
/// several of them, so only the likeliest is named: it stands out by most standard deviations, leaves its
/// strut within the stroke, and fits the truck's weight and balance, which only a false reading can change.
class StrutDiagnosis {
 public:
  explicit StrutDiagnosis(const Profile& profile);

  /// Takes a long interval of driving, and the state at its end.
  void Update(const Interval& interval, const VehicleState& vehicle, const MonitorThresholds& thresholds,
              RecordSink& sink);

  /// Fills in the struts' health.
  void Describe(HaulCycle& cycle) const;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(suspect_s_, driven_s_, surplus_kg_, ltr_, fault_);
    for (Wheel& wheel : wheels_)
      archive(wheel.charge_ratio, wheel.drift_pa, wheel.pressure_pa, wheel.swing_pa, wheel.last_pa,
              wheel.merits);
  }

 private:
  struct Wheel {
    float kg_per_pa = 0;  ///< What its sensor's reading adds to the weight.
    // As last known well enough to compare with a threshold.
    float charge_ratio = kMissing;
    float drift_pa = kMissing;
    // Means of the last while.
    float pressure_pa = 0;
    float swing_pa = 0;  ///< From one interval to the next.
    float last_pa = 0;
    std::array<float, 2> merits{};  ///< Of its gas and of its sensor as the cause.
  };
  struct Finding;

  [[nodiscard]] Finding Find(int wheel, bool of_sensor, const VehicleState& vehicle,
                             const MonitorThresholds& thresholds) const;
  /// The chi-square of the truck's weight and balance, if this wheel's sensor reads so much too high.
  [[nodiscard]] double Imbalance(int wheel, double drift_pa, double sd_pa) const;
  [[nodiscard]] bool IsStill(int wheel) const;
  [[nodiscard]] float MeritOf(const StandingFault::Fault& fault) const;

  const Profile* profile_;
  std::vector<Wheel> wheels_;
  float suspect_s_ = 0;  ///< How long something has been wrong.
  float driven_s_ = 0;   ///< What the means stand on.
  float surplus_kg_ = 0;
  float ltr_ = 0;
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
