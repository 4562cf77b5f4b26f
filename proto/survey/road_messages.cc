#include "proto/survey/road_messages.h"

#include <cmath>

#include "core/survey/store_tables.h"

namespace strutd::wire {
namespace {

struct ValueField {
  float survey::RoadValues::*member;
  bool (v1::RoadValues::*has)() const;
  float (v1::RoadValues::*get)() const;
  void (v1::RoadValues::*set)(float);
};

using Values = v1::RoadValues;
constexpr std::array<ValueField, survey::kRoadValueMembers.size()> kValueFields = {{
    {&survey::RoadValues::roughness_mm, &Values::has_roughness_mm, &Values::roughness_mm,
     &Values::set_roughness_mm},
    {&survey::RoadValues::peak_ltr, &Values::has_peak_ltr, &Values::peak_ltr, &Values::set_peak_ltr},
    {&survey::RoadValues::grade_percent, &Values::has_grade_percent, &Values::grade_percent,
     &Values::set_grade_percent},
    {&survey::RoadValues::crossfall_percent, &Values::has_crossfall_percent, &Values::crossfall_percent,
     &Values::set_crossfall_percent},
    {&survey::RoadValues::speed_mps, &Values::has_speed_mps, &Values::speed_mps, &Values::set_speed_mps},
    {&survey::RoadValues::curvature_per_m, &Values::has_curvature_per_m, &Values::curvature_per_m,
     &Values::set_curvature_per_m},
}};

void WriteValues(const survey::RoadValues& values, const survey::Hit& hit, Values& message) {
  for (const ValueField& field : kValueFields) {
    if (std::isfinite(values.*field.member)) (message.*field.set)(values.*field.member);
  }
  if (!std::isfinite(hit.height_mm)) return;
  message.set_worst_hit_mm(hit.height_mm);
  message.set_worst_hit_along_m(hit.along_m);
}

void WritePlace(const Position& position, v1::Position& message) {
  message.set_latitude_deg(position.latitude_deg);
  message.set_longitude_deg(position.longitude_deg);
}

}  // namespace

void Write(const survey::Cell& cell, v1::RoadCell& message) {
  WritePlace(cell.middle, *message.mutable_middle());
  message.set_heading_rad(cell.heading_rad);
  message.set_other_passes(cell.other_passes);
  for (const survey::TruckReading& truck : cell.trucks) {
    v1::TruckReading& reading = *message.add_trucks();
    reading.set_vehicle_id(truck.vehicle_id);
    reading.set_time_ns(truck.time_ns);
    reading.set_serial(truck.serial);
    reading.set_passes(truck.passes);
    WriteValues(truck.values, truck.hit, *reading.mutable_values());
    reading.set_caution_ltr(truck.stability.caution_ltr);
    reading.set_caution_lateral_mps2(truck.stability.caution_lateral_mps2);
  }
}

void Write(const survey::CellSummary& summary, v1::CellSummary& message) {
  WriteValues(summary.values, summary.hit, *message.mutable_values());
  if (std::isfinite(summary.caution_speed_mps)) message.set_caution_speed_mps(summary.caution_speed_mps);
  message.set_passes(summary.passes);
  message.set_last_seen_time_ns(summary.last_seen_ns);
}

void Write(const survey::HotSpot& spot, v1::HotSpot& message) {
  message.set_kind(static_cast<v1::HotSpotKind>(spot.kind));
  WritePlace(spot.position, *message.mutable_position());
  message.set_severity(spot.severity);
  message.set_length_m(spot.length_m);
  Write(spot.cell, *message.mutable_summary());
  message.set_description(spot.description);
}

void Write(const survey::RoadLimits& limits, v1::RoadLimits& message) {
  message.set_bump_mm(limits.bump_mm);
  message.set_rough_mm(limits.rough_mm);
  message.set_grade_percent(limits.grade_percent);
  message.set_crossfall_percent(limits.crossfall_percent);
  message.set_bend_speed_share(limits.bend_speed_share);
}

survey::Cell Read(const v1::RoadCell& message) {
  survey::Cell cell{{message.middle().latitude_deg(), message.middle().longitude_deg()},
                    message.heading_rad(),
                    {},
                    message.other_passes()};
  if (!survey::IsPlace(cell.middle) || !std::isfinite(cell.heading_rad)) return cell;
  cell.trucks.reserve(message.trucks_size());
  for (const v1::TruckReading& reading : message.trucks()) {
    survey::TruckReading& truck = cell.trucks.emplace_back();
    truck.vehicle_id = reading.vehicle_id();
    truck.time_ns = reading.time_ns();
    truck.serial = reading.serial();
    truck.passes = reading.passes();
    const Values& values = reading.values();
    for (const ValueField& field : kValueFields) {
      if ((values.*field.has)()) truck.values.*field.member = (values.*field.get)();
    }
    if (values.has_worst_hit_mm()) truck.hit = {values.worst_hit_mm(), values.worst_hit_along_m()};
    truck.stability = {reading.caution_ltr(), reading.caution_lateral_mps2()};
  }
  return cell;
}

survey::RoadLimits Read(const v1::RoadLimits& message) {
  return {message.bump_mm(), message.rough_mm(), message.grade_percent(), message.crossfall_percent(),
          message.bend_speed_share()};
}

std::string PackTile(const survey::RoadMap::Tile& tile) {
  google::protobuf::Arena arena;
  auto* message = google::protobuf::Arena::CreateMessage<v1::StoredRoadTile>(&arena);
  for (const survey::Cell& cell : tile) Write(cell, *message->add_cells());
  return message->SerializeAsString();
}

survey::RoadMap::Tile UnpackTile(std::string_view bytes) {
  google::protobuf::Arena arena;
  auto* message = google::protobuf::Arena::CreateMessage<v1::StoredRoadTile>(&arena);
  if (!message->ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return {};
  survey::RoadMap::Tile tile;
  for (const v1::RoadCell& stored : message->cells()) {
    if (survey::Cell cell = Read(stored); !cell.trucks.empty()) tile.push_back(std::move(cell));
  }
  return tile;
}

survey::TileKey ReadTiles(sql::Database& database, survey::TileKey after, survey::RoadMap& map) {
  return survey::VisitTilesAfter(database, after, [&](survey::TileKey key, std::string_view tile) {
    map.Tiles()[key] = UnpackTile(tile);
  });
}

}  // namespace strutd::wire
