#include "proto/record_fields.h"

#include <fmt/chrono.h>

#include <algorithm>
#include <cmath>

#include "core/estimate/flags.h"
#include "core/text/text.h"
#include "core/text/text_output.h"
#include "proto/record_conversion.h"

namespace strutd::wire {
namespace {

using Kind = RecordField::Kind;

std::string FixedOrEmpty(double value, int decimals) {
  std::string text;
  if (std::isfinite(value)) AppendFixed(value, decimals, text);
  return text;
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
  return {TextField("kind", ShortName(event.kind())), TextField("severity", ShortName(event.severity())),
          TextField("wheel", event.wheel()), NumberField("value", event.value(), 3),
          TextField("description", event.description())};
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
          TextField("verdict", ShortName(cycle.verdict())),
          NumberField("share_over_110", cycle.share_over_110(), 3),
          BooleanField("policy_met", cycle.policy_met()),
          NumberField("distance_m", DistanceM(cycle), 1),
          NumberField("peak_ltr", cycle.peak_ltr(), 3),
          NumberField("peak_rack", cycle.peak_rack(), 3),
          NumberField("peak_pitch", cycle.peak_pitch(), 3),
          NumberField("peak_bias", cycle.peak_bias(), 3),
          NumberField("max_tkph", GreatestTkph(cycle), 1),
          NumberField("max_dynamic_load_coefficient", GreatestOfWheels(cycle, LoadCoefficient), 3),
          ByWheelField("tkph", cycle, Tkph, 1),
          ByWheelField("dynamic_load_coefficient", cycle, LoadCoefficient, 3),
          TextField("flags", FlagNames(cycle.flags()))};
}

void AddPosition(const std::string& prefix, bool is_known, const v1::Position& position,
                 std::vector<RecordField>& fields) {
  constexpr int kDecimals = 7;  // About a centimetre.
  fields.push_back(
      NumberField(prefix + "latitude_deg", is_known ? position.latitude_deg() : kMissing, kDecimals));
  fields.push_back(
      NumberField(prefix + "longitude_deg", is_known ? position.longitude_deg() : kMissing, kDecimals));
}

std::string TipCauseName(v1::TipCause cause) {
  if (cause == v1::TIP_CAUSE_UNSPECIFIED) return {};
  if (!v1::TipCause_IsValid(cause)) return std::to_string(cause);
  return AsciiLower(v1::TipCause_Name(cause).substr(std::string_view("TIP_CAUSE_").size()));
}

std::string JsonText(std::string_view text) {
  const bool is_utf8 = IsUtf8(text);
  std::string json = "\"";
  for (const char letter : text) {
    const auto byte = static_cast<unsigned char>(letter);
    if (byte < ' ') {
      json += fmt::format("\\u{:04x}", byte);
    } else if (byte >= 0x80 && !is_utf8) {
      json += "\\ufffd";
    } else {
      if (letter == '"' || letter == '\\') json += '\\';
      json += letter;
    }
  }
  return json + '"';
}

std::string JsonValue(const RecordField& field) {
  if (field.kind == Kind::kText) return JsonText(field.value);
  if (field.kind == Kind::kLiteral) return field.value.empty() ? "null" : field.value;
  std::string members;
  for (const auto& [wheel, value] : field.by_wheel)
    members += (members.empty() ? "" : ",") + JsonText(wheel) + ':' + value;
  return '{' + members + '}';
}

}  // namespace

RecordField TextField(std::string name, std::string text) {
  return {std::move(name), Kind::kText, std::move(text), {}};
}

RecordField NumberField(std::string name, double value, int decimals) {
  return {std::move(name), Kind::kLiteral, FixedOrEmpty(value, decimals), {}};
}

RecordField BooleanField(std::string name, bool value) {
  return {std::move(name), Kind::kLiteral, value ? "true" : "false", {}};
}

RecordField SecondsField(std::string name, std::int64_t time_ns) {
  RecordField field{std::move(name), Kind::kLiteral, {}, {}};
  AppendSeconds(time_ns, field.value);
  return field;
}

std::string UtcText(std::int64_t time_ns) {
  if (!IsDate(time_ns)) return {};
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

double GreatestTkph(const v1::HaulCycle& cycle) { return GreatestOfWheels(cycle, Tkph); }

std::vector<RecordField> AllFields(v1::RecordType type, const v1::Record& record) {
  std::vector<RecordField> fields = {SecondsField("time_s", record.time_ns()),
                                     TextField("time_utc", UtcText(record.time_ns())),
                                     TextField("vehicle_id", record.vehicle_id())};
  const auto content =
      type == v1::RECORD_TYPE_EVENT ? EventFields(record.event()) : CycleFields(record.cycle());
  fields.insert(fields.end(), content.begin(), content.end());
  fields.insert(fields.end(), {BooleanField("backlog", record.backlog()),
                               TextField("profile", record.profile()), TextField("id", record.id())});
  // A new field goes last, because users read CSV by position.
  if (type == v1::RECORD_TYPE_EVENT) {
    const v1::Event& event = record.event();
    fields.push_back(TextField("flags", FlagNames(event.flags())));
    fields.push_back(TextField("tip_cause", TipCauseName(event.tip_cause())));
    AddPosition("", event.has_position(), event.position(), fields);
  } else {
    const v1::HaulCycle& cycle = record.cycle();
    fields.push_back(BooleanField("partial", cycle.partial()));
    AddPosition("loading_", cycle.has_loading_position(), cycle.loading_position(), fields);
    AddPosition("tipping_", cycle.has_tipping_position(), cycle.tipping_position(), fields);
  }
  return fields;
}

std::string ToJson(const std::vector<RecordField>& fields) {
  std::string text;
  for (const RecordField& field : fields)
    text += (text.empty() ? "\"" : ",\"") + field.name + "\":" + JsonValue(field);
  return '{' + text + '}';
}

std::string ToJson(const v1::Record& record) {
  return ToJson(AllFields(record.has_event() ? v1::RECORD_TYPE_EVENT : v1::RECORD_TYPE_CYCLE, record));
}

}  // namespace strutd::wire
