#include "core/survey/report_tally.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace strutd::survey {
namespace {

double SpanS(std::int64_t from_ns, std::int64_t to_ns) {
  return std::max(static_cast<double>(to_ns) - static_cast<double>(from_ns), 0.0) / 1e9;
}

double OrZero(double value) { return std::isfinite(value) ? value : 0; }

std::string NameOfWheel(std::size_t wheel) { return fmt::format("{}{}", wheel / 2 + 1, "LR"[wheel % 2]); }

}  // namespace

ReportTally::ReportTally(const Period& period, ReportSettings settings) : settings_(std::move(settings)) {
  report_.period = period;
  report_.plan = settings_.plan;
}

ReportTally::TruckState& ReportTally::StateOf(std::string_view vehicle_id) {
  const auto found = trucks_.find(vehicle_id);
  return found != trucks_.end() ? found->second : trucks_[std::string(vehicle_id)];
}

void ReportTally::AddEvent(const ReportedEvent& event) {
  if (event.time_ns >= report_.period.end_ns) return;
  if (event.kind == EventKind::kFaultCleared) {
    const auto is_it = [&](EventKind kind) { return static_cast<int>(kind) == event.value; };
    const auto* kind = std::ranges::find_if(kFaultKinds, is_it);
    if (kind == kFaultKinds.end()) return;
    FaultHistory& fault = StateOf(event.vehicle_id).faults[{*kind, event.wheel}];
    fault.cleared_ns = std::max(fault.cleared_ns, event.time_ns);
  } else if (std::ranges::count(kFaultKinds, event.kind) > 0) {
    FaultHistory& fault = StateOf(event.vehicle_id).faults[{event.kind, event.wheel}];
    if (!fault.raised || fault.raised->time_ns <= event.time_ns) fault.raised = event;
    if (SpanS(event.time_ns, report_.period.end_ns) < 7 * 86400) ++fault.raises_in_week;
  } else if (std::ranges::count(kAlertKinds, event.kind) > 0 && report_.period.Contains(event.time_ns)) {
    ++StateOf(event.vehicle_id).report.event_counts[event.kind];
    // These two are only counted, since a bad road raises them by the hundred.
    if (event.kind == EventKind::kRolloverCaution || event.kind == EventKind::kSevereHit) return;
    report_.warnings.push_back(event);
    if (report_.warnings.size() > 2 * ShiftReport::kMaxWarnings) report_.KeepLatestWarnings();
  }
}

void ReportTally::AddCycle(std::string_view vehicle_id, std::string_view profile, std::int64_t time_ns,
                           double rated_kg, const HaulCycle& cycle) {
  // Any longer, and the truck was parked.
  constexpr double kLongestReturnS = 7200;

  if (!report_.period.Contains(time_ns) || !std::isfinite(cycle.payload_kg)) return;
  TruckState& truck = StateOf(vehicle_id);
  truck.report.profile = profile;
  HaulTotals& totals = truck.report.totals;
  ++totals.cycles;
  totals.payload_kg += cycle.payload_kg;
  totals.carry_back_kg += OrZero(cycle.carry_back_kg);
  totals.distance_m += OrZero(cycle.distance_m);
  report_.payload_kg_by_quarter_hour[time_ns / kQuarterHourNs * kQuarterHourNs] += cycle.payload_kg;

  const double return_s = truck.last_end_ns ? SpanS(*truck.last_end_ns, cycle.loading_start_ns) : 0;
  if (!cycle.partial) {
    ++totals.whole_cycles;
    totals.loading_s += SpanS(cycle.loading_start_ns, cycle.hauling_start_ns);
    totals.hauling_s += SpanS(cycle.hauling_start_ns, cycle.tipping_start_ns);
    totals.tipping_s += SpanS(cycle.tipping_start_ns, cycle.end_ns);
    if (return_s > 0 && return_s <= kLongestReturnS) {
      ++totals.returns;
      totals.returning_s += return_s;
    }
    if (rated_kg > 0) AddPayload(rated_kg, cycle, totals);
  }
  // A cycle's TKPH counts from the end of the one before.
  AddTyres(cycle, (std::min(return_s, kLongestReturnS) + SpanS(cycle.loading_start_ns, cycle.end_ns)) / 3600,
           truck);
  truck.last_end_ns = cycle.end_ns;

  truck.health_time_ns = time_ns;
  truck.charge_ratio = cycle.charge_ratio;
  truck.sensor_drift_pa = cycle.sensor_drift_pa;
}

void ReportTally::AddPayload(double rated_kg, const HaulCycle& cycle, HaulTotals& totals) {
  const double share = cycle.payload_kg / rated_kg;
  ++totals.judged_cycles;
  totals.load_shares += share;
  totals.under_load_kg += std::max(rated_kg - cycle.payload_kg, 0.0);
  totals.over_110 += cycle.verdict != PayloadVerdict::kWithin110 ? 1 : 0;
  totals.over_120 += cycle.verdict == PayloadVerdict::kOver120 ? 1 : 0;
  // A bin includes its upper end, as "within 110 %" does.
  const double bin = std::ceil((100.0 * cycle.payload_kg / rated_kg - ShiftReport::kLowestBinPercent) /
                               ShiftReport::kBinPercent) -
                     1;
  ++report_.load_histogram[static_cast<std::size_t>(std::clamp(bin, 0.0, ShiftReport::kBins - 1.0))];
}

void ReportTally::AddTyres(const HaulCycle& cycle, double hours, TruckState& truck) const {
  if (cycle.wheel_count == 0 || !std::isfinite(cycle.tkph[0]) || hours <= 0) return;
  std::vector<TyreDuty>& tyres = truck.report.tyres;
  while (tyres.size() < cycle.wheel_count) {
    TyreDuty tyre{.wheel = NameOfWheel(tyres.size()), .tkph_rating = settings_.tkph_rating};
    const auto fit = std::ranges::find(settings_.tyres, truck.report.profile, &TyreFit::profile);
    if (fit != settings_.tyres.end()) {
      tyre.tkph_rating = fit->tkph_rating;
      tyre.tyres = std::ranges::count(fit->dual_wheels, tyre.wheel) > 0 ? 2 : 1;
    }
    tyres.push_back(std::move(tyre));
  }
  // A tyre heats over an hour or more, so one quick cycle does it no harm.
  truck.block_hours += hours;
  const bool ends_block = truck.block_hours >= 1;
  for (std::size_t wheel = 0; wheel < cycle.wheel_count; ++wheel) {
    TyreDuty& tyre = tyres[wheel];
    const double tonne_km = OrZero(cycle.tkph[wheel]) / tyre.tyres * hours;
    tyre.hours += hours;
    tyre.tonne_km += tonne_km;
    truck.block_tonne_km[wheel] += tonne_km;
    if (!ends_block) continue;
    tyre.worst_hour_tkph =
        std::max(tyre.worst_hour_tkph, std::exchange(truck.block_tonne_km[wheel], 0) / truck.block_hours);
  }
  if (ends_block) truck.block_hours = 0;
}

ShiftReport ReportTally::Finish() && {
  for (auto& [vehicle_id, truck] : trucks_) {
    for (TyreDuty& tyre : truck.report.tyres)
      tyre.worst_hour_tkph = std::max(tyre.worst_hour_tkph, tyre.MeanTkph());
    for (const auto& [key, history] : truck.faults) {
      if (!history.raised || history.raised->time_ns < history.cleared_ns) continue;
      OpenFault fault{.raised = *history.raised, .raises_in_week = history.raises_in_week};
      const EventKind kind = fault.raised.kind;
      for (std::size_t wheel = 0; wheel < kMaxWheels && truck.health_time_ns > fault.raised.time_ns;
           ++wheel) {
        if (NameOfWheel(wheel) != fault.raised.wheel) continue;
        if (kind == EventKind::kDriftingSensor) fault.latest_value = truck.sensor_drift_pa[wheel];
        if (kind == EventKind::kLowGasCharge || kind == EventKind::kExcessGasCharge) {
          fault.latest_value = truck.charge_ratio[wheel];
        }
      }
      report_.faults.push_back(std::move(fault));
    }
    if (truck.report.totals.cycles > 0 || !truck.report.event_counts.empty()) {
      report_.trucks.emplace(vehicle_id, std::move(truck.report));
    }
  }
  report_.KeepLatestWarnings();
  return std::move(report_);
}

}  // namespace strutd::survey
