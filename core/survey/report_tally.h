#pragma once

#include <array>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "core/survey/shift_report.h"

namespace strutd::survey {

/// Faults that stand until they are cleared, and their clearing. A report needs these from before its period.
inline constexpr std::array kFaultKinds = {
    EventKind::kLowGasCharge,     EventKind::kExcessGasCharge, EventKind::kCollapsedStrut,
    EventKind::kFrequentEndStops, EventKind::kDeadSensor,      EventKind::kDriftingSensor,
    EventKind::kRejectedInput,    EventKind::kSaturatedSensor, EventKind::kFaultCleared};

/// The other events that a report counts, the gravest first.
inline constexpr std::array kAlertKinds = {EventKind::kOverturned,      EventKind::kRolloverWarning,
                                           EventKind::kUnsafeTip,       EventKind::kSilentAtRisk,
                                           EventKind::kMovingBodyUp,    EventKind::kOverload,
                                           EventKind::kRolloverCaution, EventKind::kSevereHit};

/// Sums records into a report. Events may come in any order, and each truck's cycles in order of time.
class ReportTally {
 public:
  ReportTally(const Period& period, ReportSettings settings);

  void AddEvent(const ReportedEvent& event);
  /// `time_ns` is its end by the calendar. `rated_kg` is 0 if it is unknown.
  void AddCycle(std::string_view vehicle_id, std::string_view profile, std::int64_t time_ns, double rated_kg,
                const HaulCycle& cycle);

  [[nodiscard]] ShiftReport Finish() &&;

 private:
  static constexpr std::int64_t kNever = std::numeric_limits<std::int64_t>::min();

  struct FaultHistory {
    std::optional<ReportedEvent> raised;  ///< The last time.
    std::int64_t cleared_ns = kNever;
    std::uint32_t raises_in_week = 0;
  };
  struct TruckState {
    TruckReport report;
    std::optional<std::int64_t> last_end_ns;  ///< On the sender's clock.
    /// The hour that is being summed for the tyres.
    double block_hours = 0;
    WheelValues block_tonne_km{};
    std::int64_t health_time_ns = kNever;
    WheelValues charge_ratio = kMissingWheelValues;
    WheelValues sensor_drift_pa = kMissingWheelValues;
    std::map<std::pair<EventKind, std::string>, FaultHistory> faults;  ///< By kind and wheel.
  };

  TruckState& StateOf(std::string_view vehicle_id);
  void AddPayload(double rated_kg, const HaulCycle& cycle, HaulTotals& totals);
  void AddTyres(const HaulCycle& cycle, double hours, TruckState& truck) const;

  ReportSettings settings_;
  ShiftReport report_;
  std::map<std::string, TruckState, std::less<>> trucks_;
};

}  // namespace strutd::survey
