#include "server/outputs/page/page_data.h"

#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "core/text/text.h"
#include "proto/record_conversion.h"

namespace strutd::server {
namespace {

using Json = nlohmann::json;

constexpr std::size_t kMaxListedVehicles = 500;

/// Short as text. What is not finite is written as null.
double Thousandths(double value) { return std::round(value * 1e3) / 1e3; }

std::string Serialise(const Json& json) { return json.dump(-1, ' ', false, Json::error_handler_t::replace); }

Json FlagList(Flags flags) {
  Json names = Json::array();
  for (std::size_t bit = 0; bit < kFlagNames.size(); ++bit) {
    if ((flags >> bit & 1) != 0) names.push_back(kFlagNames[bit]);
  }
  return names;
}

Json SummaryJson(const VehicleSummary& vehicle) {
  constexpr std::array<std::string_view, 5> kHaulStates = {"unknown", "empty", "loading", "hauling",
                                                           "tipping"};
  Json json;
  json["id"] = vehicle.id;
  json["state"] = kVehicleStateNames.at(static_cast<std::size_t>(vehicle.state));
  json["idle_s"] = std::floor(vehicle.idle_s);
  json["level"] = static_cast<int>(vehicle.level);
  json["faulty"] = vehicle.faulty;
  json["peak_ltr"] = Thousandths(vehicle.peak_ltr);
  json["payload_kg"] = std::round(vehicle.payload_kg);
  json["haul_state"] = kHaulStates.at(static_cast<std::size_t>(vehicle.haul_state));
  return json;
}

Json WheelsJson(const Profile& profile, const std::optional<Estimate>& latest) {
  Json wheels = Json::array();
  for (std::size_t index = 0; index < profile.WheelCount(); ++index) {
    Json& wheel = wheels.emplace_back();
    wheel["name"] = profile.WheelName(index);
    wheel["load_n"] =
        latest ? std::round((profile.IsBench() ? latest->force_n : latest->load_n)[index]) : kMissing;
    wheel["flags"] = FlagList(latest ? latest->wheel_flags[index] : 0);
  }
  return wheels;
}

Json RecordJson(const v1::Record& record) {
  Json json;
  json["vehicle_id"] = record.vehicle_id();
  json["time_ms"] = (wire::IsDate(record.time_ns()) ? record.time_ns() : record.stored_time_ns()) / 1'000'000;
  json["backlog"] = record.backlog();
  if (record.has_cycle()) {
    const v1::HaulCycle& cycle = record.cycle();
    json["severity"] = cycle.verdict() == v1::PAYLOAD_VERDICT_WITHIN_110 ? "info" : "caution";
    json["text"] = fmt::format("Cycle done: {:.1f} t in {} {}", cycle.payload_kg() / 1e3, cycle.passes(),
                               cycle.passes() == 1 ? "pass" : "passes");
  } else {
    json["severity"] = wire::ShortName(record.event().severity());
    json["text"] = record.event().description();
  }
  return json;
}

}  // namespace

std::string FleetJson(std::span<const VehicleSummary> fleet, std::string_view search) {
  std::map<std::string, int> counts = {{"live", 0}};
  Json vehicles = Json::array();
  std::size_t matching = 0;
  const std::string wanted = AsciiLower(search);
  for (const VehicleSummary& vehicle : fleet) {
    if (vehicle.IsCurrent()) {
      ++counts["live"];
      counts["warning"] += vehicle.level == RolloverLevel::kWarning ? 1 : 0;
      counts["caution"] += vehicle.level == RolloverLevel::kCaution ? 1 : 0;
      counts["faulty"] += vehicle.faulty ? 1 : 0;
    } else {
      ++counts[std::string(kVehicleStateNames.at(static_cast<std::size_t>(vehicle.state)))];
    }
    if (AsciiLower(vehicle.id).find(wanted) == std::string::npos) continue;
    if (++matching <= kMaxListedVehicles) vehicles.push_back(SummaryJson(vehicle));
  }
  Json json;
  json["counts"] = counts;
  json["matching"] = matching;
  json["vehicles"] = std::move(vehicles);
  return Serialise(json);
}

std::string VehicleJson(const VehicleStatus& status, const MonitorThresholds& thresholds,
                        const TrailUpdate& trail) {
  const Profile& profile = *status.info->profile;
  const std::optional<Estimate>& latest = status.latest;
  const bool has_monitors = latest && !profile.IsBench();
  const VehicleSummary summary = Summarise(status, std::nullopt);
  Json json = SummaryJson(summary);
  json["profile"] = profile.name;
  json["method"] = MethodName(status.info->method);
  json["axle_x_m"] = Json::array();
  for (const Axle& axle : profile.axles) json["axle_x_m"].push_back(axle.x_m);
  json["rated_kg"] = profile.payload.rated_kg;
  json["caution_ltr"] = thresholds.caution_ltr;
  json["warning_ltr"] = thresholds.warning_ltr;
  json["ltr"] = Thousandths(summary.ltr);
  json["ltr_predicted"] = Thousandths(has_monitors ? latest->ltr_predicted : kMissing);
  json["time_to_lift_s"] = Thousandths(has_monitors ? latest->time_to_lift_s : kMissing);
  json["payload_offset_y_m"] = Thousandths(has_monitors ? latest->payload_offset_y_m : kMissing);
  json["flags"] = FlagList(latest ? latest->flags : 0);
  json["wheels"] = WheelsJson(profile, latest);

  Json& history = json["history"];
  history["cursor"] = trail.cursor;
  history["restart"] = trail.restart;
  Json& rows = history["rows"] = Json::array();
  for (const std::vector<double>& row : trail.rows) {
    Json& values = rows.emplace_back();
    for (const double value : row) values.push_back(Thousandths(value));
  }
  return Serialise(json);
}

std::string RecordsJson(const v1::RecordPage& page, bool restart) {
  Json json;
  json["cursor"] = page.cursor();
  json["restart"] = restart;
  Json& records = json["records"] = Json::array();
  for (const v1::Record& record : page.records()) records.push_back(RecordJson(record));
  return Serialise(json);
}

}  // namespace strutd::server
