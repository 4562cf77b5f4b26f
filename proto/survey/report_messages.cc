#include "proto/survey/report_messages.h"

#include <algorithm>
#include <cmath>

#include "proto/record_conversion.h"

namespace strutd::wire {
namespace {

survey::ReportedEvent ReadReported(const v1::Record& record) {
  const v1::Event& event = record.event();
  return {record.id(),
          record.vehicle_id(),
          ReportTimeNs(record),
          static_cast<EventKind>(event.kind()),
          static_cast<Severity>(event.severity()),
          event.wheel(),
          event.value(),
          event.description()};
}

void WriteReported(const survey::ReportedEvent& reported, v1::Record& record) {
  record.set_id(reported.record_id);
  record.set_vehicle_id(reported.vehicle_id);
  record.set_time_ns(reported.time_ns);
  v1::Event& event = *record.mutable_event();
  event.set_kind(static_cast<v1::EventKind>(reported.kind));
  event.set_severity(static_cast<v1::Severity>(reported.severity));
  event.set_wheel(reported.wheel);
  event.set_value(reported.value);
  event.set_description(reported.description);
}

/// As much of it as a report needs.
HaulCycle ReadReportedCycle(const v1::HaulCycle& message) {
  HaulCycle cycle;
  cycle.loading_start_ns = message.loading_start_time_ns();
  cycle.hauling_start_ns = message.hauling_start_time_ns();
  cycle.tipping_start_ns = message.tipping_start_time_ns();
  cycle.end_ns = message.end_time_ns();
  cycle.payload_kg = message.payload_kg();
  cycle.carry_back_kg = message.carry_back_kg();
  cycle.verdict = static_cast<PayloadVerdict>(message.verdict());
  cycle.distance_m = message.distance_m();
  cycle.partial = message.partial();
  cycle.wheel_count = std::min<std::size_t>(message.wheels_size(), kMaxWheels);
  for (std::size_t wheel = 0; wheel < cycle.wheel_count; ++wheel) {
    const v1::WheelDuty& duty = message.wheels(wheel);
    cycle.tkph[wheel] = duty.has_tkph() ? duty.tkph() : kMissing;
    if (duty.has_charge_ratio()) cycle.charge_ratio[wheel] = duty.charge_ratio();
    if (duty.has_sensor_drift_pa()) cycle.sensor_drift_pa[wheel] = duty.sensor_drift_pa();
  }
  return cycle;
}

void WriteTruck(const survey::TruckReport& truck, v1::TruckReport& message) {
  message.set_profile(truck.profile);
  for (std::size_t i = 0; i < survey::kHaulTotalsMembers.size(); ++i) {
    v1::HaulTotals::GetReflection()->SetDouble(message.mutable_totals(),
                                               v1::HaulTotals::descriptor()->field(i),
                                               truck.totals.*survey::kHaulTotalsMembers[i]);
  }
  for (const survey::TyreDuty& tyre : truck.tyres) {
    v1::TyreDuty& duty = *message.add_tyres();
    duty.set_wheel(tyre.wheel);
    duty.set_tyres(tyre.tyres);
    duty.set_tkph_rating(tyre.tkph_rating);
    duty.set_hours(tyre.hours);
    duty.set_tonne_km(tyre.tonne_km);
    duty.set_worst_hour_tkph(tyre.worst_hour_tkph);
  }
  for (const auto& [kind, count] : truck.event_counts)
    (*message.mutable_event_counts())[static_cast<int>(kind)] = count;
}

survey::TruckReport ReadTruck(const v1::TruckReport& message) {
  survey::TruckReport truck;
  truck.profile = message.profile();
  for (std::size_t i = 0; i < survey::kHaulTotalsMembers.size(); ++i) {
    truck.totals.*survey::kHaulTotalsMembers[i] =
        v1::HaulTotals::GetReflection()->GetDouble(message.totals(), v1::HaulTotals::descriptor()->field(i));
  }
  for (const v1::TyreDuty& duty : message.tyres()) {
    truck.tyres.push_back({duty.wheel(), static_cast<int>(duty.tyres()), duty.tkph_rating(), duty.hours(),
                           duty.tonne_km(), duty.worst_hour_tkph()});
  }
  for (const auto& [kind, count] : message.event_counts())
    truck.event_counts[static_cast<EventKind>(kind)] = count;
  return truck;
}

}  // namespace

std::int64_t ReportTimeNs(const v1::Record& record) {
  return record.stored_time_ns() == 0 ? record.time_ns() : WallTimeNs(record);
}

void AddRecord(const v1::Record& record, const Profile* profile, survey::ReportTally& tally) {
  if (record.has_event()) tally.AddEvent(ReadReported(record));
  if (!record.has_cycle()) return;
  double rated_kg = record.cycle().rated_payload_kg();
  if (rated_kg == 0 && profile != nullptr) rated_kg = profile->payload.rated_kg;
  tally.AddCycle(record.vehicle_id(), record.profile(), ReportTimeNs(record), rated_kg,
                 ReadReportedCycle(record.cycle()));
}

void Write(const survey::ShiftReport& report, v1::ShiftReport& message) {
  message.set_start_time_ns(report.period.start_ns);
  message.set_end_time_ns(report.period.end_ns);
  message.set_time_zone(report.plan.time_zone);
  for (const survey::ShiftStart& shift : report.plan.shifts) {
    v1::ShiftStart& start = *message.add_shifts();
    start.set_name(shift.name);
    start.set_minute(shift.minute);
  }
  for (const auto& [vehicle_id, truck] : report.trucks) {
    v1::TruckReport& written = *message.add_trucks();
    written.set_vehicle_id(vehicle_id);
    WriteTruck(truck, written);
  }
  message.mutable_load_histogram()->Add(report.load_histogram.begin(), report.load_histogram.end());
  for (const auto& [start_ns, kg] : report.payload_kg_by_quarter_hour) {
    (*message.mutable_payload_kg_by_quarter_hour())[start_ns] = kg;
  }
  for (const survey::ReportedEvent& event : report.warnings) WriteReported(event, *message.add_warnings());
  for (const survey::OpenFault& fault : report.faults) {
    v1::OpenFault& written = *message.add_faults();
    WriteReported(fault.raised, *written.mutable_raised());
    if (std::isfinite(fault.latest_value)) written.set_latest_value(fault.latest_value);
    written.set_raises_in_week(fault.raises_in_week);
  }
}

survey::ShiftReport Read(const v1::ShiftReport& message) {
  survey::ShiftReport report;
  report.period = {message.start_time_ns(), message.end_time_ns()};
  report.plan = {message.time_zone(), {}};
  for (const v1::ShiftStart& shift : message.shifts()) {
    report.plan.shifts.push_back({shift.name(), static_cast<int>(shift.minute())});
  }
  for (const v1::TruckReport& truck : message.trucks()) report.trucks[truck.vehicle_id()] = ReadTruck(truck);
  std::copy_n(message.load_histogram().begin(),
              std::min<std::size_t>(message.load_histogram_size(), survey::ShiftReport::kBins),
              report.load_histogram.begin());
  for (const auto& [start_ns, kg] : message.payload_kg_by_quarter_hour())
    report.payload_kg_by_quarter_hour[start_ns] = kg;
  for (const v1::Record& record : message.warnings()) report.warnings.push_back(ReadReported(record));
  for (const v1::OpenFault& fault : message.faults()) {
    report.faults.push_back({ReadReported(fault.raised()),
                             fault.has_latest_value() ? fault.latest_value() : kMissing,
                             fault.raises_in_week()});
  }
  return report;
}

}  // namespace strutd::wire
