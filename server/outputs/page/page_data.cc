#include "server/outputs/page/page_data.h"

#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "core/survey/recorder.h"
#include "core/text/text.h"
#include "proto/record_conversion.h"
#include "strutd/v1/survey_service.pb.h"

namespace strutd::server {
namespace {

using Json = nlohmann::json;

constexpr std::size_t kMaxListedVehicles = 500;
constexpr std::size_t kMaxListedSpots = 200;
constexpr double kKmhPerMps = 3.6;

/// Short as text. What is not finite is written as null.
double Thousandths(double value) { return std::round(value * 1e3) / 1e3; }

std::string Serialise(const Json& json) { return json.dump(-1, ' ', false, Json::error_handler_t::replace); }

Json PositionJson(const Position& position) {
  const auto rounded = [](double degrees) { return std::round(degrees * 1e7) / 1e7; };
  return survey::IsPlace(position) ? Json{rounded(position.latitude_deg), rounded(position.longitude_deg)}
                                   : Json();
}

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
  json["position"] = PositionJson(vehicle.position);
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

Json TruckJson(const VehicleStatus& status, const MonitorThresholds& thresholds) {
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
  return json;
}

Json IncidentJson(const v1::Incident& incident) {
  const v1::Event& event = incident.event();
  const bool is_dated = wire::IsDate(incident.time_ns()) && (event.flags() & flag::kClockOff) == 0;
  Json json;
  json["id"] = incident.id();
  json["vehicle_id"] = incident.vehicle_id();
  json["time_ms"] = (is_dated ? incident.time_ns() : incident.stored_time_ns()) / 1'000'000;
  json["text"] = event.description();
  json["recording"] = incident.recording();
  json["position"] = PositionJson({event.position().latitude_deg(), event.position().longitude_deg()});
  return json;
}

Json RecordJson(const v1::Record& record) {
  Json json;
  json["vehicle_id"] = record.vehicle_id();
  json["time_ms"] = wire::WallTimeNs(record) / 1'000'000;
  json["backlog"] = record.backlog();
  if (record.has_cycle()) {
    const v1::HaulCycle& cycle = record.cycle();
    json["severity"] = cycle.verdict() == v1::PAYLOAD_VERDICT_WITHIN_110 ? "info" : "caution";
    json["text"] = fmt::format("Cycle done: {:.1f} t in {} {}", cycle.payload_kg() / 1e3, cycle.passes(),
                               cycle.passes() == 1 ? "pass" : "passes");
  } else {
    json["severity"] = wire::ShortName(record.event().severity());
    json["text"] = record.event().description();
    if (survey::Recorder::IsTrigger(static_cast<EventKind>(record.event().kind())))
      json["incident"] = record.id();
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
  Json json = TruckJson(status, thresholds);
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

std::string RoadsJson(std::span<const survey::CellSummary> cells, const survey::RoadLimits& limits,
                      const TileSource& tiles) {
  Json json;
  json["limits"] = {{"rough_mm", limits.rough_mm},
                    {"bump_mm", limits.bump_mm},
                    {"grade_percent", limits.grade_percent},
                    {"crossfall_percent", limits.crossfall_percent}};
  json["tiles"] = {{"url", tiles.url}, {"credit", tiles.credit}, {"max_zoom", tiles.max_zoom}};
  Json& rows = json["cells"] = Json::array();
  for (const survey::CellSummary& cell : cells) {
    Json& row = rows.emplace_back(PositionJson(cell.middle));
    const survey::RoadValues& values = cell.values;
    for (const double value : std::initializer_list<double>{
             cell.heading_rad, values.roughness_mm, cell.hit.height_mm, values.peak_ltr, values.grade_percent,
             values.crossfall_percent, kKmhPerMps * values.speed_mps, kKmhPerMps * cell.caution_speed_mps}) {
      row.push_back(Thousandths(value));
    }
    row.push_back(cell.passes);
    row.push_back(cell.last_seen_ns / 1'000'000);
  }
  const std::vector<survey::HotSpot> spots = survey::FindHotSpots(cells, limits);
  json["hot_spot_count"] = spots.size();
  Json& listed = json["hot_spots"] = Json::array();
  for (const survey::HotSpot& spot : std::span(spots).first(std::min(spots.size(), kMaxListedSpots))) {
    listed.push_back({{"kind", spot.KindName()},
                      {"position", PositionJson(spot.position)},
                      {"severity", Thousandths(spot.severity)},
                      {"text", spot.description},
                      {"passes", spot.cell.passes},
                      {"trucks", spot.cell.trucks},
                      {"last_seen_ms", spot.cell.last_seen_ns / 1'000'000}});
  }
  return Serialise(json);
}

std::string IncidentsJson(const v1::ListIncidentsResponse& incidents) {
  Json json = Json::array();
  for (const v1::Incident& incident : incidents.incidents()) json.push_back(IncidentJson(incident));
  return Serialise(json);
}

std::string PlaybackJson(const v1::Incident& incident, const std::shared_ptr<const VehicleInfo>& vehicle,
                         const MonitorThresholds& thresholds, const Playback& playback) {
  const auto seconds = [&](std::int64_t time_ns) {
    return Thousandths(1e-9 * (time_ns - incident.time_ns()));
  };
  Json json = IncidentJson(incident);
  Json& frames = json["frames"] = Json::array();
  VehicleStatus status;
  status.info = vehicle;
  for (const Estimate& estimate : playback.frames) {
    status.state = (estimate.flags & flag::kWarmingUp) != 0 ? VehicleState::kWarmingUp : VehicleState::kLive;
    status.latest = estimate;
    Json& frame = frames.emplace_back(TruckJson(status, thresholds));
    frame["time_s"] = seconds(estimate.time_ns);
    frame["speed_kmh"] = Thousandths(kKmhPerMps * estimate.vehicle_speed_mps);
    frame["grade_percent"] = Thousandths(estimate.grade_percent);
    frame["crossfall_percent"] = Thousandths(estimate.crossfall_percent);
  }
  Json& events = json["events"] = Json::array();
  for (const Event& event : playback.events) {
    v1::Record record;
    wire::ToRecord(event, *vehicle->profile, record);
    events.push_back({{"time_s", seconds(event.time_ns)},
                      {"text", record.event().description()},
                      {"severity", wire::ShortName(record.event().severity())}});
  }
  return Serialise(json);
}

}  // namespace strutd::server
