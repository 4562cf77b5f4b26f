#include "client/cli/records/record_fields.h"

#include <fmt/chrono.h>

#include <algorithm>
#include <cmath>

#include "core/estimate/flags.h"
#include "core/text/text_output.h"
#include "proto/record_conversion.h"

namespace strutd::cli {
namespace {

using Kind = RecordField::Kind;

std::string FixedOrEmpty(double value, int decimals) {
  std::string text;
  if (std::isfinite(value)) AppendFixed(value, decimals, text);
  return text;
}

RecordField TextField(const char* name, std::string text) { return {name, Kind::kText, std::move(text), {}}; }

RecordField NumberField(const char* name, double value, int decimals) {
  return {name, Kind::kLiteral, FixedOrEmpty(value, decimals), {}};
}

RecordField BooleanField(const char* name, bool value) {
  return {name, Kind::kLiteral, value ? "true" : "false", {}};
}

RecordField SecondsField(const char* name, std::int64_t time_ns) {
  RecordField field{name, Kind::kLiteral, {}, {}};
  AppendSeconds(time_ns, field.value);
  return field;
}

/// Empty if the time is not a date.
std::string UtcText(std::int64_t time_ns) {
  if (!wire::IsDate(time_ns)) return {};
  const std::time_t seconds = time_ns / 1'000'000'000;
  return fmt::format("{:%Y-%m-%dT%H:%M:%S}.{:03}Z", fmt::gmtime(seconds), time_ns / 1'000'000 % 1000);
}

std::string FlagNames(Flags flags) {
  std::string names;
  for (std::size_t bit = 0; bit < 32; ++bit) {
    if ((flags >> bit & 1) == 0) continue;
    if (!names.empty()) names += '|';
    names += bit < kFlagNames.size() ? std::string(kFlagNames[bit]) : fmt::format("flag_{}", 1U << bit);
  }
  return names;
}

double Tkph(const v1::WheelDuty& duty) { return duty.has_tkph() ? duty.tkph() : kMissing; }

double LoadCoefficient(const v1::WheelDuty& duty) {
  return duty.has_dynamic_load_coefficient() ? duty.dynamic_load_coefficient() : kMissing;
}

using WheelFigure = double (*)(const v1::WheelDuty&);

double GreatestOfWheels(const v1::HaulCycle& cycle, WheelFigure figure) {
  double greatest = kMissing;
  for (const v1::WheelDuty& duty : cycle.wheels()) greatest = std::fmax(greatest, figure(duty));
  return greatest;
}

RecordField ByWheelField(const char* name, const v1::HaulCycle& cycle, WheelFigure figure, int decimals) {
  RecordField field{name, Kind::kByWheel, {}, {}};
  for (const v1::WheelDuty& duty : cycle.wheels()) {
    if (std::isfinite(figure(duty)))
      field.by_wheel.emplace_back(duty.wheel(), FixedOrEmpty(figure(duty), decimals));
  }
  return field;
}

double DistanceM(const v1::HaulCycle& cycle) {
  return cycle.has_distance_m() ? cycle.distance_m() : kMissing;
}

std::vector<RecordField> EventFields(const v1::Event& event) {
  return {TextField("kind", wire::ShortName(event.kind())),
          TextField("severity", wire::ShortName(event.severity())), TextField("wheel", event.wheel()),
          NumberField("value", event.value(), 3), TextField("description", event.description())};
}

std::vector<RecordField> CycleFields(const v1::HaulCycle& cycle) {
  return {SecondsField("loading_start_s", cycle.loading_start_time_ns()),
          SecondsField("hauling_start_s", cycle.hauling_start_time_ns()),
          SecondsField("tipping_start_s", cycle.tipping_start_time_ns()),
          NumberField("passes", cycle.passes(), 0),
          NumberField("payload_kg", cycle.payload_kg(), 0),
          BooleanField("weighed_moving", cycle.weighed_moving()),
          NumberField("payload_offset_x_m", cycle.payload_offset_x_m(), 3),
          NumberField("payload_offset_y_m", cycle.payload_offset_y_m(), 3),
          NumberField("carry_back_kg", cycle.carry_back_kg(), 0),
          TextField("verdict", wire::ShortName(cycle.verdict())),
          NumberField("share_over_110", cycle.share_over_110(), 3),
          BooleanField("policy_met", cycle.policy_met()),
          NumberField("distance_m", DistanceM(cycle), 1),
          NumberField("peak_ltr", cycle.peak_ltr(), 3),
          NumberField("peak_rack", cycle.peak_rack(), 3),
          NumberField("peak_pitch", cycle.peak_pitch(), 3),
          NumberField("peak_bias", cycle.peak_bias(), 3),
          NumberField("max_tkph", GreatestOfWheels(cycle, Tkph), 1),
          NumberField("max_dynamic_load_coefficient", GreatestOfWheels(cycle, LoadCoefficient), 3),
          ByWheelField("tkph", cycle, Tkph, 1),
          ByWheelField("dynamic_load_coefficient", cycle, LoadCoefficient, 3),
          TextField("flags", FlagNames(cycle.flags()))};
}

std::string CycleRemarks(const v1::Record& record) {
  const v1::HaulCycle& cycle = record.cycle();
  std::string remarks;
  const auto remark_if = [&remarks](bool holds, const char* text) {
    if (holds) remarks.append(remarks.empty() ? "" : ", ").append(text);
  };
  remark_if(!cycle.policy_met(), "10/10/20 not met");
  remark_if(!cycle.weighed_moving(), "weighed at rest");
  remark_if((cycle.flags() & flag::kBadReading) != 0, "sensor fault");
  remark_if(record.backlog(), "from a backlog");
  return remarks;
}

}  // namespace

std::vector<RecordField> AllFields(v1::RecordType type, const v1::Record& record) {
  std::vector<RecordField> fields = {SecondsField("time_s", record.time_ns()),
                                     TextField("time_utc", UtcText(record.time_ns())),
                                     TextField("vehicle_id", record.vehicle_id())};
  const auto content =
      type == v1::RECORD_TYPE_EVENT ? EventFields(record.event()) : CycleFields(record.cycle());
  fields.insert(fields.end(), content.begin(), content.end());
  fields.insert(fields.end(), {BooleanField("backlog", record.backlog()),
                               TextField("profile", record.profile()), TextField("id", record.id())});
  return fields;
}

std::vector<RecordField> TableFields(v1::RecordType type, const v1::Record& record) {
  const std::string date = UtcText(record.time_ns());
  const RecordField time = TextField(
      "TIME", date.empty() ? fmt::format("{:9.3f} s", 1e-9 * static_cast<double>(record.time_ns())) : date);
  const RecordField vehicle = TextField("VEHICLE", record.vehicle_id());
  if (type == v1::RECORD_TYPE_EVENT) {
    return {time, vehicle, TextField("SEVERITY", wire::ShortName(record.event().severity())),
            TextField("EVENT", record.event().description() + (record.backlog() ? " (from a backlog)" : ""))};
  }
  const v1::HaulCycle& cycle = record.cycle();
  const double duration_ns =
      static_cast<double>(cycle.end_time_ns()) - static_cast<double>(cycle.loading_start_time_ns());
  return {time,
          vehicle,
          NumberField("MINUTES", duration_ns / 60e9, 1),
          NumberField("PASSES", cycle.passes(), 0),
          NumberField("PAYLOAD_T", cycle.payload_kg() / 1e3, 1),
          NumberField("CARRY_BACK_T", cycle.carry_back_kg() / 1e3, 1),
          NumberField("KM", DistanceM(cycle) / 1e3, 2),
          NumberField("PEAK_LTR", cycle.peak_ltr(), 2),
          NumberField("MAX_TKPH", GreatestOfWheels(cycle, Tkph), 0),
          TextField("VERDICT", wire::ShortName(cycle.verdict())),
          TextField("REMARKS", CycleRemarks(record))};
}

}  // namespace strutd::cli
