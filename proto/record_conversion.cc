#include "proto/record_conversion.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <string_view>

#include "core/signals/signal_table.h"

namespace strutd::wire {
namespace {

static_assert(v1::EventKind_ARRAYSIZE == kEventKindNames.size(), "Give each EventKind its value in the API");

std::string WithoutPrefix(std::string name, std::string_view prefix, int number) {
  if (name.empty()) return std::to_string(number);
  name.erase(0, prefix.size());
  for (char& letter : name) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return name;
}

std::string KindInWords(double number) {
  const bool known = number >= 1 && number < static_cast<double>(kEventKindNames.size());
  std::string words(known ? kEventKindNames[static_cast<std::size_t>(number)] : "fault");
  std::ranges::replace(words, '_', ' ');
  return words;
}

std::string_view CauseInWords(TipCause cause) {
  if (cause == TipCause::kSlope) return "the ground slopes";
  return cause == TipCause::kLoadAside ? "the load lies to one side" : "the load is stuck in the body";
}

bool IsKnown(const Position& position) {
  return std::isfinite(position.latitude_deg + position.longitude_deg);
}

void Fill(const Position& position, v1::Position& message) {
  message.set_latitude_deg(position.latitude_deg);
  message.set_longitude_deg(position.longitude_deg);
}

std::string DescribeEvent(const Event& event, const std::string& wheel) {
  const double value = event.value;
  const std::string place = wheel.empty() ? "" : " at " + wheel;
  switch (event.kind) {
    case EventKind::kRolloverCaution:
      return fmt::format("Rollover caution: predicted LTR {:.2f}", value);
    case EventKind::kRolloverWarning:
      return fmt::format("Rollover warning: predicted LTR {:.2f}", value);
    case EventKind::kRolloverCleared:
      return fmt::format("Rollover risk over: LTR peaked at {:.2f}", value);
    case EventKind::kBucketPass:
      return fmt::format("Bucket pass of {:.1f} t", value / 1e3);
    case EventKind::kOverload:
      return fmt::format("Overload: {:.0f} % of the rated payload", value * 100);
    case EventKind::kSevereHit:
      return fmt::format("Severe hit{}: {:.1f} times the usual load", place, value);
    case EventKind::kLowGasCharge:
      return fmt::format("Low gas charge{}: {:.0f} % of the profile's", place, value * 100);
    case EventKind::kExcessGasCharge:
      return fmt::format("Excess gas charge{}: {:.0f} % of the profile's", place, value * 100);
    case EventKind::kCollapsedStrut:
      return fmt::format("Collapsed strut{}: {:.0f} kPa", place, value / 1e3);
    case EventKind::kFrequentEndStops:
      return fmt::format("Frequent end-stop hits{}: {:.0f} a minute", place, value);
    case EventKind::kDeadSensor:
      return fmt::format("Dead sensor{}: no good reading for {:.0f} s", place, value);
    case EventKind::kDriftingSensor:
      return fmt::format("Drifting sensor{}: off by {:.0f} kPa", place, value / 1e3);
    case EventKind::kFaultCleared:
      return fmt::format("Cleared{}: {}", place, KindInWords(value));
    case EventKind::kUnsafeTip:
      return fmt::format("Unsafe tip: {}; lower the body", CauseInWords(event.tip_cause));
    case EventKind::kMovingBodyUp:
      if (value == 0) return "Moving with the body up";
      return fmt::format("Moving with the body up at {:.0f} km/h", value * 3.6);
    case EventKind::kOverturned:
      return fmt::format("Overturned to the {}", value > 0 ? "right" : "left");
    case EventKind::kRejectedInput:
      return fmt::format("Rejected input: {} disagrees with the other sensors",
                         RowOf(static_cast<Signal>(value)).name);
    case EventKind::kSilentAtRisk:
      return fmt::format("Fell silent while at risk: last LTR {:.2f}", value);
    case EventKind::kSaturatedSensor:
      return fmt::format("Saturated sensor{}: at full scale for {:.0f} s", place, value);
  }
  return "Unknown event";
}

bool IsStoredWithClockOff(const v1::Record& record) {
  const Flags flags = record.has_event() ? record.event().flags() : record.cycle().flags();
  return (flags & flag::kClockOff) != 0 && record.stored_time_ns() != 0;
}

}  // namespace

void ToRecord(const Event& event, const Profile& profile, v1::Record& record) {
  record.set_profile(profile.name);
  record.set_time_ns(event.time_ns);
  v1::Event& message = *record.mutable_event();
  message.set_kind(static_cast<v1::EventKind>(event.kind));
  message.set_severity(static_cast<v1::Severity>(event.severity));
  if (event.wheel != Event::kWholeVehicle) message.set_wheel(profile.WheelName(event.wheel));
  message.set_value(event.value);
  message.set_flags(event.flags);
  message.set_tip_cause(static_cast<v1::TipCause>(event.tip_cause));
  if (IsKnown(event.position)) Fill(event.position, *message.mutable_position());
  message.set_description(DescribeEvent(event, message.wheel()));
}

void ToRecord(const HaulCycle& cycle, const Profile& profile, v1::Record& record) {
  record.set_profile(profile.name);
  record.set_time_ns(cycle.end_ns);
  v1::HaulCycle& message = *record.mutable_cycle();
  message.set_loading_start_time_ns(cycle.loading_start_ns);
  message.set_hauling_start_time_ns(cycle.hauling_start_ns);
  message.set_tipping_start_time_ns(cycle.tipping_start_ns);
  message.set_end_time_ns(cycle.end_ns);
  message.set_passes(cycle.passes);
  message.set_payload_kg(cycle.payload_kg);
  message.set_weighed_moving(cycle.weighed_moving);
  message.set_payload_offset_x_m(cycle.payload_offset_x_m);
  message.set_payload_offset_y_m(cycle.payload_offset_y_m);
  message.set_carry_back_kg(cycle.carry_back_kg);
  message.set_verdict(static_cast<v1::PayloadVerdict>(cycle.verdict));
  message.set_share_over_110(cycle.share_over_110);
  message.set_policy_met(cycle.policy_met);
  if (std::isfinite(cycle.distance_m)) message.set_distance_m(cycle.distance_m);
  message.set_peak_ltr(cycle.peak_ltr);
  message.set_peak_rack(cycle.peak_rack);
  message.set_peak_pitch(cycle.peak_pitch);
  message.set_peak_bias(cycle.peak_bias);
  message.set_flags(cycle.flags);
  message.set_partial(cycle.partial);
  message.set_rated_payload_kg(static_cast<float>(profile.payload.rated_kg));
  if (IsKnown(cycle.loading_position)) Fill(cycle.loading_position, *message.mutable_loading_position());
  if (IsKnown(cycle.tipping_position)) Fill(cycle.tipping_position, *message.mutable_tipping_position());
  for (std::size_t wheel = 0; wheel < cycle.wheel_count; ++wheel) {
    v1::WheelDuty& duty = *message.add_wheels();
    duty.set_wheel(profile.WheelName(wheel));
    if (std::isfinite(cycle.tkph[wheel])) duty.set_tkph(cycle.tkph[wheel]);
    const float coefficient = cycle.dynamic_load_coefficient[wheel];
    if (std::isfinite(coefficient)) duty.set_dynamic_load_coefficient(coefficient);
    if (std::isfinite(cycle.charge_ratio[wheel])) duty.set_charge_ratio(cycle.charge_ratio[wheel]);
    if (std::isfinite(cycle.sensor_drift_pa[wheel])) duty.set_sensor_drift_pa(cycle.sensor_drift_pa[wheel]);
  }
}

std::int64_t WallTimeNs(const v1::Record& record) {
  return IsDate(record.time_ns()) && !IsStoredWithClockOff(record) ? record.time_ns()
                                                                   : record.stored_time_ns();
}

bool Matches(const v1::RecordFilter& filter, const v1::Record& record) {
  if (!filter.vehicle_id().empty() && filter.vehicle_id() != record.vehicle_id()) return false;
  if (filter.type() == v1::RECORD_TYPE_EVENT && !record.has_event()) return false;
  if (filter.type() == v1::RECORD_TYPE_CYCLE && !record.has_cycle()) return false;
  const auto is_in_range = [&filter](std::int64_t time_ns) {
    return (!filter.has_start_time_ns() || time_ns >= filter.start_time_ns()) &&
           (!filter.has_end_time_ns() || time_ns < filter.end_time_ns());
  };
  if (!is_in_range(record.time_ns()) &&
      !(IsStoredWithClockOff(record) && is_in_range(record.stored_time_ns())))
    return false;
  if (!record.has_event()) return true;
  const auto& kinds = filter.event_kinds();
  return record.event().severity() >= filter.min_severity() &&
         (kinds.empty() || std::find(kinds.begin(), kinds.end(), record.event().kind()) != kinds.end());
}

std::string ShortName(v1::EventKind kind) {
  return WithoutPrefix(v1::EventKind_Name(kind), "EVENT_KIND_", kind);
}

std::string ShortName(v1::Severity severity) {
  return WithoutPrefix(v1::Severity_Name(severity), "SEVERITY_", severity);
}

std::string ShortName(v1::PayloadVerdict verdict) {
  return WithoutPrefix(v1::PayloadVerdict_Name(verdict), "PAYLOAD_VERDICT_", verdict);
}

}  // namespace strutd::wire
