#include "client/cli/live/vehicle_text.h"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <nlohmann/json.hpp>

#include "core/formats/estimate_csv.h"

namespace strutd::cli {
namespace {

using Json = nlohmann::ordered_json;

/// A newer daemon may send a value that has no name here.
template <typename Enum, std::size_t kCount>
std::string_view NameIn(const std::array<const char*, kCount>& names, Enum value) {
  const auto index = static_cast<std::size_t>(value);
  return index < kCount ? names[index] : "unknown";
}

std::string FixedText(double value, int decimals) {
  std::string text;
  AppendFixed(value, decimals, text);
  return text;
}

std::string FlagsText(const client::VehicleDescription& vehicle, const Estimate& estimate) {
  std::string text;
  AppendFlagsText(estimate, vehicle.wheel_names, text);
  return text;
}

/// A float made double would print with digits that mean nothing. Ties go to the even digit, as in CSV.
double Rounded(double value, int decimals) {
  const double scale = std::pow(10.0, decimals);
  return std::nearbyint(value * scale) / scale + 0.0;
}

Json FlagsJson(Flags flags) {
  Json names = Json::array();
  for (std::size_t bit = 0; bit < 32; ++bit) {
    if ((flags >> bit & 1U) == 0) continue;
    names.push_back(bit < kFlagNames.size() ? std::string(kFlagNames[bit]) : fmt::format("flag_{}", bit));
  }
  return names;
}

Json EstimateJson(const client::VehicleDescription& vehicle, const Estimate& estimate) {
  const bool is_truck = vehicle.axle_count != 0;
  Json json = {{"time_s", Rounded(static_cast<double>(estimate.time_ns) / 1e9, 6)},
               {"flags", FlagsJson(estimate.flags)}};
  if (is_truck) {
    json["ltr"] = Rounded(estimate.ltr, 5);
    for (std::size_t axle = 0; axle < vehicle.axle_count; ++axle) {
      json["axle_ltr"].push_back(Rounded(estimate.axle_ltr[axle], 5));
    }
    json["ltr_predicted"] = Rounded(estimate.ltr_predicted, 5);
    json["time_to_lift_s"] = Rounded(estimate.time_to_lift_s, 3);
    json["rollover_level"] = static_cast<int>(estimate.rollover_level);
    json["lateral_mps2"] = Rounded(estimate.lateral_mps2, 3);
    json["payload_kg"] = Rounded(estimate.payload_kg, 0);
    json["payload_offset_x_m"] = Rounded(estimate.payload_offset_x_m, 3);
    json["payload_offset_y_m"] = Rounded(estimate.payload_offset_y_m, 3);
    json["haul_state"] = HaulStateName(estimate.haul_state);
    json["grade_percent"] = Rounded(estimate.grade_percent, 2);
    json["crossfall_percent"] = Rounded(estimate.crossfall_percent, 2);
    json["stability_margin"] = Rounded(estimate.stability_margin, 4);
    json["latitude_deg"] = Rounded(estimate.auxiliary.latitude_deg, 7);
    json["longitude_deg"] = Rounded(estimate.auxiliary.longitude_deg, 7);
  }
  for (std::size_t wheel = 0; wheel < vehicle.wheel_names.size(); ++wheel) {
    Json& entry = json["wheels"][vehicle.wheel_names[wheel]];
    if (is_truck) {
      entry["load_n"] = Rounded(estimate.load_n[wheel], 1);
      entry["load_sd_n"] = Rounded(estimate.load_sd_n[wheel], 1);
    }
    entry["force_n"] = Rounded(estimate.force_n[wheel], 1);
    entry["travel_m"] = Rounded(estimate.travel_m[wheel], 6);
    entry["speed_mps"] = Rounded(estimate.speed_mps[wheel], 5);
    entry["flags"] = FlagsJson(estimate.wheel_flags[wheel]);
  }
  return json;
}

std::string JsonLine(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace

std::string_view StateName(client::VehicleState state) {
  return NameIn(std::array{"unknown", "offline", "warming_up", "live", "catching_up", "silent"}, state);
}

std::string_view RolloverLevelName(RolloverLevel level) {
  return NameIn(std::array{"none", "caution", "WARNING"}, level);
}

std::string_view HaulStateName(HaulState state) {
  return NameIn(std::array{"unknown", "empty", "loading", "hauling", "tipping"}, state);
}

std::vector<TextTable::Column> EstimateColumns() {
  constexpr auto kRight = TextTable::Align::kRight;
  return {{"LTR", kRight},           {"ROLLOVER"}, {"PAYLOAD t", kRight}, {"HAUL"},
          {"LOADS kN (left/right)"}, {"FLAGS"}};
}

void AppendEstimateCells(const client::VehicleDescription& vehicle, const Estimate& estimate,
                         std::vector<std::string>& cells) {
  if (vehicle.axle_count == 0) {
    cells.insert(cells.end(), {"", "", "", "", fmt::format("strut force {:.2f}", estimate.force_n[0] / 1e3)});
  } else {
    std::string loads;
    for (std::size_t axle = 0; axle < vehicle.axle_count; ++axle) {
      loads += fmt::format("{}{:3.0f}/{:<3.0f}", axle == 0 ? "" : "  ", estimate.load_n[2 * axle] / 1e3,
                           estimate.load_n[2 * axle + 1] / 1e3);
    }
    cells.insert(
        cells.end(),
        {FixedText(estimate.ltr, 2), std::string(RolloverLevelName(estimate.rollover_level)),
         FixedText(estimate.payload_kg / 1e3, 1), std::string(HaulStateName(estimate.haul_state)), loads});
  }
  cells.push_back(FlagsText(vehicle, estimate));
}

void AppendWheelCsvRows(const client::VehicleDescription& vehicle, const Estimate& estimate, bool backlog,
                        std::string& out) {
  const auto of_truck = [&vehicle](double value, int decimals) {
    return vehicle.axle_count == 0 ? "" : FixedText(value, decimals);
  };
  std::string start = CsvTextCell(vehicle.id) + ',';
  AppendSeconds(estimate.time_ns, start);
  const std::string end = fmt::format(
      "{},{},{},{},{},{:d}\n", of_truck(estimate.ltr, 5), CsvTextCell(FlagsText(vehicle, estimate)),
      of_truck(estimate.ltr_predicted, 5), of_truck(static_cast<int>(estimate.rollover_level), 0),
      of_truck(estimate.payload_kg, 0), backlog);
  for (std::size_t wheel = 0; wheel < vehicle.wheel_names.size(); ++wheel) {
    out += fmt::format("{},{},{},{},{},{},{}", start, CsvTextCell(vehicle.wheel_names[wheel]),
                       of_truck(estimate.load_n[wheel], 1), FixedText(estimate.force_n[wheel], 1),
                       FixedText(estimate.travel_m[wheel], 6), FixedText(estimate.speed_mps[wheel], 5), end);
  }
}

std::string EstimateJsonLine(const client::Rows& rows, const Estimate& estimate) {
  Json json = {{"vehicle", rows.vehicle.id}, {"backlog", rows.backlog}, {"ahead", rows.ahead}};
  json.update(EstimateJson(rows.vehicle, estimate));
  return JsonLine(json);
}

std::string StatusJsonLine(const std::string& server, const client::VehicleStatus& status) {
  const client::VehicleDescription& vehicle = status.vehicle;
  const bool is_offline = status.state == client::VehicleState::kOffline;
  return JsonLine({{"vehicle", vehicle.id},
                   {"server", server},
                   {"state", StateName(status.state)},
                   {"profile", vehicle.profile},
                   {"method", MethodName(vehicle.method)},
                   {"lookahead_s", vehicle.lookahead_s},
                   {"sample_rate_hz", Rounded(status.sample_rate_hz, 3)},
                   {"samples", status.samples},
                   {"idle_s", is_offline ? Json() : Json(Rounded(status.idle_s, 3))},
                   {"latest", status.latest ? EstimateJson(vehicle, *status.latest) : Json()}});
}

}  // namespace strutd::cli
