#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/model/profile.h"
#include "core/monitor/interval.h"
#include "core/monitor/stance.h"
#include "core/monitor/standing_fault.h"
#include "core/monitor/thresholds.h"

namespace strutd::monitor {

/// Finds a strut with the wrong gas charge, or a sensor that has drifted. Neither shows in the strut's own
/// pressure, but either puts its corner out of the plane of the others (see Stance). For each stretch of
/// driving, every wheel is tried with both causes at the size that would explain the misfit. The one that
/// leaves least unexplained is reported, if its size passes the threshold.
/// @deprecated Read Estimate::vehicle, or let Monitors report the faults.
class ChargeMonitor {
 public:
  /// `stance` is kept up to date by the owner.
  ChargeMonitor(const Profile& profile, const Stance& stance);

  /// Takes a long interval of steady driving.
  void Update(const Interval& interval, const MonitorThresholds& thresholds, RecordSink& sink);

  /// Drops the stretch under way, because the load has changed.
  void StartStretch();

 private:
  enum Cause : std::uint8_t { kGas, kSensor };

  /// By the body's heave force, pitch moment and roll moment, and last by time.
  static constexpr std::size_t kTime = 3;
  using ByLoading = std::array<double, kTime + 1>;

  // Sums over a stretch; once it is complete, means, variances and covariances.
  struct Moments {
    double misfit_m = 0;
    double gas_length_m = 0;
    double length_square_m2 = 0;
    double pressure_pa = 0;
    ByLoading misfit_by_loading{};
    ByLoading length_by_loading{};
  };
  struct Stretch {
    int count = 0;
    float duration_s = 0;
    double misfit_square_m2 = 0;  ///< Of all corners together.
    ByLoading loading{};
    ByLoading loading_square{};
    ByLoading loading_by_time{};
  };
  struct Explanation {
    double size = 0;         ///< Charge over the profile's, or drift in Pa.
    double size_sd = 0;      ///< What ordinary tolerances make of it.
    double unexplained = 0;  ///< As a chi-square.
  };

  void CompleteStretch();
  void RemoveTrends();
  [[nodiscard]] Explanation Explain(std::size_t wheel, Cause cause) const;
  // The parts of what an explanation leaves, each a chi-square.
  [[nodiscard]] double SwingCost(std::size_t wheel, double stiffness_scale) const;
  [[nodiscard]] double BalanceCost(std::size_t wheel, double drift_pa) const;
  [[nodiscard]] double TopOutCost(std::size_t wheel, double gas_scale) const;
  void Judge(std::int64_t time_ns, const MonitorThresholds& thresholds, RecordSink& sink);

  const Profile* profile_;
  const Stance* stance_;
  std::vector<Moments> moments_;
  Stretch stretch_;
  std::vector<std::array<float, 2>> unexplained_;  ///< By wheel and cause, over the last stretches.
  int suspect_stretches_ = 0;
  StandingFault fault_;
};

}  // namespace strutd::monitor
