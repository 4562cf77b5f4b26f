#include "core/survey/shift_report.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace strutd::survey {

HaulTotals& HaulTotals::operator+=(const HaulTotals& other) {
  for (const auto member : kHaulTotalsMembers) this->*member += other.*member;
  return *this;
}

Trend OpenFault::GetTrend() const {
  // Of the fault's size when it was raised; the estimates wander by less.
  constexpr double kClearChange = 0.15;
  if (std::isnan(latest_value)) return raises_in_week > 1 ? Trend::kRecurring : Trend::kUnknown;
  const double healthy = raised.kind == EventKind::kDriftingSensor ? 0 : 1;
  const double growth = (latest_value - healthy) / (raised.value - healthy) - 1;
  return growth > kClearChange    ? Trend::kWorsening
         : growth < -kClearChange ? Trend::kImproving
                                  : Trend::kSteady;
}

void ShiftReport::Merge(const ShiftReport& other) {
  for (const auto& [vehicle_id, theirs] : other.trucks) {
    TruckReport& ours = trucks[vehicle_id];
    if (ours.profile.empty()) ours.profile = theirs.profile;
    ours.totals += theirs.totals;
    for (const auto& [kind, count] : theirs.event_counts) ours.event_counts[kind] += count;
    for (const TyreDuty& tyre : theirs.tyres) {
      const auto same = std::ranges::find(ours.tyres, tyre.wheel, &TyreDuty::wheel);
      if (same == ours.tyres.end()) {
        ours.tyres.push_back(tyre);
        continue;
      }
      same->hours += tyre.hours;
      same->tonne_km += tyre.tonne_km;
      same->worst_hour_tkph = std::max(same->worst_hour_tkph, tyre.worst_hour_tkph);
    }
  }
  std::ranges::transform(load_histogram, other.load_histogram, load_histogram.begin(), std::plus());
  for (const auto& [start_ns, kg] : other.payload_kg_by_quarter_hour)
    payload_kg_by_quarter_hour[start_ns] += kg;
  warnings.insert(warnings.end(), other.warnings.begin(), other.warnings.end());
  KeepLatestWarnings();
  faults.insert(faults.end(), other.faults.begin(), other.faults.end());
}

void ShiftReport::KeepLatestWarnings() {
  std::ranges::stable_sort(warnings, std::greater(), &ReportedEvent::time_ns);
  warnings.resize(std::min(warnings.size(), kMaxWarnings));
}

HaulTotals ShiftReport::Totals() const {
  HaulTotals totals;
  for (const auto& [vehicle_id, truck] : trucks) totals += truck.totals;
  return totals;
}

}  // namespace strutd::survey
