#include "core/model/profile_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <map>
#include <numbers>

#include "core/embedded_file.h"
#include "core/input_error.h"
#include "core/model/temperature_range.h"
#include "core/text/toml_table.h"

namespace strutd {

std::span<const EmbeddedFile> BuiltInProfileFiles();

namespace {

constexpr double kRadiansPerDegree = std::numbers::pi / 180;

TomlTable RequiredTable(const TomlTable& parent, std::string_view key,
                        const std::vector<std::string_view>& keys) {
  if (!parent.Has(key))
    parent.Fail(key, fmt::format("the table {} is missing; it has {}", key, fmt::join(keys, ", ")));
  TomlTable table = parent.Table(key);
  table.AllowOnly(keys);
  return table;
}

/// Names become column names, metric labels and C identifiers.
void CheckName(const TomlTable& table, std::string_view key, const std::string& name) {
  const auto plain = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-' || c == '.'; };
  if (name.empty() || name.size() > 64 || !std::ranges::all_of(name, plain) || name.front() == '-') {
    table.Fail(key, "a name has 1 to 64 letters, digits, '_', '.' or '-', and does not start with '-'");
  }
}

Curve ReadCurve(const TomlTable& table, std::string_view key, double min, double max) {
  Curve curve = table.NumberPairs(key);
  for (std::size_t point = 0; point < curve.size(); ++point) {
    if (point > 0 && curve[point].first < curve[point - 1].first + 1e-6) {
      table.Fail(key, fmt::format("the points of {} must be in rising order of their first number", key));
    }
    if (curve[point].second < min || curve[point].second > max) {
      table.Fail(key,
                 fmt::format("{} has the value {}, outside {} to {}", key, curve[point].second, min, max));
    }
  }
  return curve;
}

Sensor ReadSensor(const TomlTable& root) {
  const TomlTable table =
      RequiredTable(root, "sensor", {"reference", "full_scale_pa", "noise_pa", "low_pass_hz"});
  Sensor sensor;
  sensor.gauge = table.Choice("reference", {"gauge", "absolute"}, "gauge") == "gauge";
  sensor.full_scale_pa = table.Number("full_scale_pa", 2e5, 2e8);
  sensor.noise_pa = table.Number("noise_pa", 0, 0.05 * sensor.full_scale_pa, 1e-4 * sensor.full_scale_pa);
  sensor.low_pass_hz = table.Number("low_pass_hz", 0, 1e5, 0);
  if (sensor.low_pass_hz > 0 && sensor.low_pass_hz < 1) {
    table.Fail("low_pass_hz",
               "a filter below 1 Hz hides the body's roll; give 0 if the sensor has no filter");
  }
  return sensor;
}

Oil ReadOil(const TomlTable& root) {
  const TomlTable table = RequiredTable(root, "oil", {"density_kg_m3", "bulk_modulus_pa", "viscosity_pa_s"});
  Oil oil{table.Number("density_kg_m3", 500, 2000), table.Number("bulk_modulus_pa", 1e8, 1e10),
          ReadCurve(table, "viscosity_pa_s", 1e-4, 100)};
  if (oil.viscosity_pa_s.empty()) {
    table.Fail("viscosity_pa_s", "oil.viscosity_pa_s needs at least one [temperature in Celsius, viscosity]");
  }
  for (std::size_t point = 1; point < oil.viscosity_pa_s.size(); ++point) {
    const auto& [cold_c, cold_pa_s] = oil.viscosity_pa_s[point - 1];
    const auto& [warm_c, warm_pa_s] = oil.viscosity_pa_s[point];
    if (warm_pa_s > cold_pa_s || std::log(cold_pa_s / warm_pa_s) > 0.2 * (warm_c - cold_c)) {
      table.Fail("viscosity_pa_s", "oil thins as it warms, and by no more than 20 % a degree");
    }
  }
  return oil;
}

void ReadFlowPaths(const TomlTable& table, Strut& strut) {
  const TomlTable orifice =
      RequiredTable(table, "orifice", {"diameter_m", "count", "length_m", "loss_coefficient"});
  strut.orifice = {orifice.Number("diameter_m", 1e-4, 0.2),
                   static_cast<int>(orifice.Integer("count", 1, 100)), orifice.Number("length_m", 0, 1),
                   orifice.Number("loss_coefficient", 0.01, 100)};
  if (table.Has("check_valve")) {
    const TomlTable valve = RequiredTable(table, "check_valve", {"diameter_m", "count"});
    strut.check_valve = {valve.Number("diameter_m", 0, 0.2),
                         static_cast<int>(valve.Integer("count", 0, 100))};
  }
  const double open_area_m2 = strut.orifice.count * CircleAreaM2(strut.orifice.diameter_m) +
                              strut.check_valve.count * CircleAreaM2(strut.check_valve.diameter_m);
  if (open_area_m2 >= CircleAreaM2(strut.bore_m)) {
    table.Fail("orifice", "the orifices and check valves together are wider than the bore");
  }
  const TomlTable piston = RequiredTable(table, "piston", {"clearance_m", "length_m"});
  strut.piston = {piston.Number("clearance_m", 0, (strut.bore_m - strut.rod_m) / 2),
                  piston.Number("length_m", 1e-3, 2)};
}

Strut ReadStrut(const TomlTable& struts, const std::string& name, const Profile& profile) {
  CheckName(struts, name, name);
  const TomlTable table =
      RequiredTable(struts, name,
                    {"bore_m", "rod_m", "stroke_m", "charge_pressure_pa", "charge_volume_m3",
                     "charge_temperature_c", "thermal_time_constant_s", "oil_volume_m3", "orifice",
                     "check_valve", "piston", "friction", "omega_c", "alpha_T"});
  Strut strut;
  strut.name = name;
  strut.bore_m = table.Number("bore_m", 0.005, 2);
  strut.rod_m = table.Number("rod_m", 0.004, 2);
  if (strut.rod_m >= strut.bore_m) {
    table.Fail("rod_m", fmt::format("strut {}: the rod ({} m) is {} its bore ({} m)", name, strut.rod_m,
                                    strut.rod_m > strut.bore_m ? "wider than" : "as wide as", strut.bore_m));
  }
  strut.stroke_m = table.Number("stroke_m", 0.002, 3);
  strut.charge_pressure_pa = table.Number("charge_pressure_pa", 1.1 * kAtmospherePa, 5e7);
  if (strut.charge_pressure_pa - profile.SensorZeroPa() >= profile.sensor.full_scale_pa) {
    table.Fail("charge_pressure_pa",
               fmt::format("strut {}: the charge is beyond the sensor's full scale", name));
  }
  strut.charge_volume_m3 = table.Number("charge_volume_m3", 1e-7, 2);
  strut.charge_temperature_c =
      table.Number("charge_temperature_c", kColdestC, kHottestC, profile.temperature_c);
  // Heat diffuses out of the gas in a time that grows with the square of its size: 4 s for 15 litres.
  strut.thermal_time_constant_s = table.Number("thermal_time_constant_s", 0.005, 1000,
                                               4 * std::pow(strut.charge_volume_m3 / 0.015, 2.0 / 3));
  strut.oil_volume_m3 = table.Number("oil_volume_m3", 0, 2);
  ReadFlowPaths(table, strut);
  const TomlTable friction = RequiredTable(
      table, "friction",
      {"coulomb_n", "coulomb_n_per_pa", "static_ratio", "stribeck_speed_mps", "viscous_ns_per_m"});
  strut.friction = {
      friction.Number("coulomb_n", 0, 1e6), friction.Number("coulomb_n_per_pa", 0, strut.RodAreaM2() / 2, 0),
      friction.Number("static_ratio", 1, 5, 1.3), friction.Number("stribeck_speed_mps", 1e-4, 1, 0.01),
      friction.Number("viscous_ns_per_m", 0, 1e7, 0)};
  strut.polytropic_corner_radps = table.Number("omega_c", 0.01, 1000, strut.polytropic_corner_radps);
  strut.polytropic_gain_per_k = table.Number("alpha_T", -0.007, 0.007, strut.polytropic_gain_per_k);
  return strut;
}

Body ReadBody(const TomlTable& root) {
  const TomlTable table =
      RequiredTable(root, "body", {"mass_kg", "cg_height_m", "roll_inertia_kg_m2", "pitch_inertia_kg_m2"});
  Body body;
  body.mass_kg = table.Number("mass_kg", 10, 2e6);
  body.cg_height_m = table.Number("cg_height_m", 0.05, 15);
  // Radii of gyration between 0.1 and 15 m. Absent inertias follow from the axles.
  body.roll_inertia_kg_m2 = table.Number("roll_inertia_kg_m2", 0.01 * body.mass_kg, 225 * body.mass_kg, 0);
  body.pitch_inertia_kg_m2 = table.Number("pitch_inertia_kg_m2", 0.01 * body.mass_kg, 225 * body.mass_kg, 0);
  return body;
}

Linkage ReadLinkage(const TomlTable& axle_table, const Axle& axle) {
  const TomlTable table = axle_table.Table("linkage");
  table.AllowOnly({"kind", "lower_arm_m", "force_arm_m", "lower_arm_angle_deg", "strut_inclination_deg",
                   "inclination_gain", "ratio_by_travel", "strut_spacing_m", "roll_inertia_kg_m2",
                   "pivot_ahead_m", "pivot_height_m", "strut_behind_m"});
  if (!axle_table.Has("linkage"))
    axle_table.Fail("linkage", "axle.linkage is missing; give at least its kind");
  const std::string kind = table.Choice("kind", {"direct", "double-wishbone", "solid-axle", "trailing-arm"});
  for (const std::string& key : table.Keys()) {
    const bool solid_axle_key = key == "strut_spacing_m" || key == "roll_inertia_kg_m2";
    const bool pivot_key = key.starts_with("pivot_") || key == "strut_behind_m";
    const bool fits = pivot_key ? kind == "solid-axle" || kind == "trailing-arm"
                                : kind == (solid_axle_key ? "solid-axle" : "double-wishbone");
    if (key != "kind" && !fits) table.Fail(key, fmt::format("a {} linkage has no {}", kind, key));
  }
  Linkage linkage;
  if (kind == "trailing-arm" || table.Has("pivot_ahead_m") || table.Has("pivot_height_m") ||
      table.Has("strut_behind_m")) {
    linkage.pivot_ahead_m = table.Number("pivot_ahead_m", 0.2, 10);
    linkage.pivot_height_m = table.Number("pivot_height_m", 0.05, 8, axle.tyre.radius_m);
    linkage.strut_behind_m =
        table.Number("strut_behind_m", -0.8 * linkage.pivot_ahead_m, 2 * linkage.pivot_ahead_m, 0);
  }
  if (kind == "trailing-arm") {
    linkage.kind = LinkageKind::kTrailingArm;
  } else if (kind == "solid-axle") {
    linkage.kind = LinkageKind::kSolidAxle;
    linkage.strut_spacing_m = table.Number("strut_spacing_m", 0.1, 20);
    if (linkage.strut_spacing_m > axle.track_m)
      table.Fail("strut_spacing_m", "the struts stand outside the track");
    // Without a figure, its mass lies at five sixths of the way to the wheels.
    const double gyration_m = axle.track_m / 2.4;
    linkage.roll_inertia_kg_m2 =
        table.Number("roll_inertia_kg_m2", 0.01, 1e8, 2 * axle.unsprung_mass_kg * gyration_m * gyration_m);
  } else if (kind == "double-wishbone") {
    linkage.kind = LinkageKind::kDoubleWishbone;
    linkage.lower_arm_m = table.Number("lower_arm_m", 0.05, 5);
    linkage.force_arm_m = table.Number("force_arm_m", 0.1 * linkage.lower_arm_m, 2 * linkage.lower_arm_m);
    linkage.lower_arm_angle_rad = kRadiansPerDegree * table.Number("lower_arm_angle_deg", -45, 45);
    linkage.strut_inclination_rad = kRadiansPerDegree * table.Number("strut_inclination_deg", -60, 60);
    linkage.inclination_gain = table.Number("inclination_gain", -1, 1, 0);
    linkage.ratio_by_travel = ReadCurve(table, "ratio_by_travel", 0.05, 5);
    if (linkage.ratio_by_travel.size() == 1)
      table.Fail("ratio_by_travel", "ratio_by_travel needs two points or more");
  }
  return linkage;
}

Axle ReadAxle(const TomlTable& table, const Profile& profile) {
  table.AllowOnly({"x_m", "track_m", "strut", "static_travel_m", "unsprung_mass_kg", "roll_centre_height_m",
                   "tyre", "linkage", "driven", "linked_to"});
  Axle axle;
  axle.x_m = table.Number("x_m", -50, 50);
  if (!profile.axles.empty() && axle.x_m > profile.axles.back().x_m - 0.1) {
    table.Fail(
        "x_m",
        "axles are listed from front to rear, so x_m must be at least 0.1 m less than the previous axle's");
  }
  axle.track_m = table.Number("track_m", 0.3, 20);
  std::vector<std::string_view> names;
  for (const Strut& strut : profile.struts) names.emplace_back(strut.name);
  axle.strut = std::ranges::find(names, table.Choice("strut", names)) - names.begin();
  axle.static_travel_m = table.Number("static_travel_m", 0, 3);
  if (const double stroke_m = profile.struts[axle.strut].stroke_m; axle.static_travel_m > stroke_m) {
    table.Fail("static_travel_m",
               fmt::format("the static travel is beyond the strut's stroke of {} m", stroke_m));
  }
  axle.unsprung_mass_kg = table.Number("unsprung_mass_kg", 1, profile.body.mass_kg);
  axle.roll_centre_height_m = table.Number("roll_centre_height_m", -2, 15, 0);
  if (axle.roll_centre_height_m > 0.9 * profile.body.cg_height_m) {
    table.Fail("roll_centre_height_m", "the roll centre must lie well below the body's centre of gravity");
  }
  const TomlTable tyre = RequiredTable(
      table, "tyre", {"radius_m", "stiffness_n_per_m", "damping_ns_per_m", "cornering_stiffness_per_rad"});
  axle.tyre.radius_m = tyre.Number("radius_m", 0.05, 4);
  axle.tyre.stiffness_n_per_m = tyre.Number("stiffness_n_per_m", 1e4, 1e9);
  axle.tyre.damping_ns_per_m = tyre.Number("damping_ns_per_m", 0, 1e7, 0.003 * axle.tyre.stiffness_n_per_m);
  axle.tyre.cornering_stiffness_per_rad =
      tyre.Number("cornering_stiffness_per_rad", 0.5, 50, axle.tyre.cornering_stiffness_per_rad);
  axle.linkage = ReadLinkage(table, axle);
  axle.driven = table.Boolean("driven", false);
  if (table.Has("linked_to")) {
    const auto index = static_cast<std::size_t>(table.Integer("linked_to", 1, kMaxAxles) - 1);
    if (index >= profile.axles.size() || profile.axles[index].linked_to) {
      table.Fail("linked_to", "linked_to is the number of an earlier axle, one that has sensors of its own");
    }
    if (profile.axles[index].strut != axle.strut)
      table.Fail("linked_to", "linked axles must have the same strut");
    axle.linked_to = index;
  }
  return axle;
}

/// Without figures, body and payload are uniform boxes as wide as the track and half again as long as the
/// wheelbase.
void ReadPayloadAndInertias(const TomlTable& root, Profile& profile) {
  Body& body = profile.body;
  const double roll_gyration_m = 0.35 * profile.axles.front().track_m;
  const double pitch_gyration_m = 0.45 * (profile.axles.front().x_m - profile.axles.back().x_m);
  if (body.roll_inertia_kg_m2 == 0)
    body.roll_inertia_kg_m2 = body.mass_kg * roll_gyration_m * roll_gyration_m;
  if (body.pitch_inertia_kg_m2 == 0)
    body.pitch_inertia_kg_m2 = body.mass_kg * pitch_gyration_m * pitch_gyration_m;
  profile.payload = {0, 0, body.cg_height_m, roll_gyration_m, pitch_gyration_m};
  if (!root.Has("payload")) return;
  const TomlTable table = RequiredTable(
      root, "payload", {"rated_kg", "x_m", "cg_height_m", "roll_gyration_m", "pitch_gyration_m"});
  profile.payload = {table.Number("rated_kg", 1, 2e6), table.Number("x_m", -50, 50),
                     table.Number("cg_height_m", 0.05, 15),
                     table.Number("roll_gyration_m", 0, 15, roll_gyration_m),
                     table.Number("pitch_gyration_m", 0, 15, pitch_gyration_m)};
  const double laden_x_m =
      profile.payload.x_m * profile.payload.rated_kg / (profile.payload.rated_kg + body.mass_kg);
  if (laden_x_m >= profile.axles.front().x_m || laden_x_m <= profile.axles.back().x_m) {
    table.Fail("x_m", "the laden truck's centre of gravity lies outside its wheelbase");
  }
}

DumpBody ReadDumpBody(const TomlTable& root, const Body& body) {
  const TomlTable table =
      RequiredTable(root, "dump_body", {"mass_kg", "x_m", "cg_height_m", "hinge_x_m", "hinge_height_m"});
  return {table.Number("mass_kg", 1, 0.9 * body.mass_kg), table.Number("x_m", -50, 50),
          table.Number("cg_height_m", 0.05, 15), table.Number("hinge_x_m", -50, 50),
          table.Number("hinge_height_m", 0.05, 15)};
}

Imu ReadImu(const TomlTable& root, const Body& body) {
  const TomlTable table = RequiredTable(root, "imu", {"x_m", "y_m", "height_m", "pitch_deg", "roll_deg"});
  return {table.Number("x_m", -50, 50, 0), table.Number("y_m", -10, 10, 0),
          table.Number("height_m", 0, 15, body.cg_height_m),
          kRadiansPerDegree * table.Number("pitch_deg", -15, 15, 0),
          kRadiansPerDegree * table.Number("roll_deg", -15, 15, 0)};
}

void ReadChassis(const TomlTable& root, Profile& profile) {
  const std::vector<TomlTable> axles = root.Tables("axle");
  if (axles.empty()) {
    if (profile.struts.size() > 1 || root.Has("body")) {
      root.Fail("strut", "a profile with no [[axle]] is one strut on a bench; a truck needs its axles");
    }
    return;
  }
  if (axles.size() < 2 || axles.size() > kMaxAxles) {
    root.Fail("axle", fmt::format("a truck has 2 to {} axles, not {}", kMaxAxles, axles.size()));
  }
  profile.body = ReadBody(root);
  for (const TomlTable& axle : axles) profile.axles.push_back(ReadAxle(axle, profile));
  if (profile.axles.front().x_m <= 0 || profile.axles.back().x_m >= 0) {
    axles.front().Fail(
        "x_m",
        "x_m counts forward from the empty body's centre of gravity, which must lie between the axles");
  }
  ReadPayloadAndInertias(root, profile);
  if (root.Has("dump_body")) profile.dump_body = ReadDumpBody(root, profile.body);
  if (root.Has("imu")) profile.imu = ReadImu(root, profile.body);
}

TomlTable TableByWheel(const TomlTable& parent, std::string_view key, const Profile& profile) {
  const std::vector<std::string> wheels = profile.WheelNames();
  TomlTable table = parent.Table(key);
  table.AllowOnly({wheels.begin(), wheels.end()});
  return table;
}

std::vector<SensorCorrection> ReadCorrections(const TomlTable& root, const Profile& profile) {
  const TomlTable table = TableByWheel(root, "calibration", profile);
  const double max_offset_pa = 0.2 * profile.sensor.full_scale_pa;
  std::vector<SensorCorrection> corrections;
  for (const std::string& wheel : profile.WheelNames()) {
    const TomlTable entry = table.Table(wheel);
    entry.AllowOnly({"gain", "offset_pa"});
    corrections.push_back(
        {entry.Number("gain", 0.5, 2, 1), entry.Number("offset_pa", -max_offset_pa, max_offset_pa, 0)});
  }
  return corrections;
}

CanMapping ReadCanMapping(const TomlTable& root, const Profile& profile) {
  // The rest of the keys in core/signals/signal_table.h, which lies in a layer above this one.
  const std::vector<std::string_view> other_keys = {"longitudinal_acceleration",
                                                    "vertical_acceleration",
                                                    "yaw_rate",
                                                    "pitch",
                                                    "roll",
                                                    "body_angle",
                                                    "body_up",
                                                    "latitude",
                                                    "longitude"};
  std::vector<std::string_view> keys = {"dbc",   "counter",     "source_address",      "pressure",
                                        "speed", "temperature", "lateral_acceleration"};
  keys.insert(keys.end(), other_keys.begin(), other_keys.end());
  const TomlTable table = RequiredTable(root, "can", keys);
  CanMapping can;
  can.dbc = table.Path("dbc");
  can.counter = table.String("counter", "");
  if (table.Has("source_address"))
    can.source_address = static_cast<int>(table.Integer("source_address", 0, 255));
  const TomlTable pressure = TableByWheel(table, "pressure", profile);
  for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel)
    can.pressure.push_back(profile.SensorWheel(wheel) == wheel ? pressure.String(profile.WheelName(wheel))
                                                               : "");
  can.speed = table.String("speed", "");
  can.temperature = table.String("temperature", "");
  can.lateral_acceleration = table.String("lateral_acceleration", "");
  for (const std::string_view key : other_keys) {
    if (table.Has(key)) can.others.emplace_back(key, table.String(key));
  }
  return can;
}

const std::map<std::string, std::shared_ptr<const Profile>>& BuiltInProfiles() {
  static const auto kProfiles = [] {
    std::map<std::string, std::shared_ptr<const Profile>> profiles;
    for (const EmbeddedFile& file : BuiltInProfileFiles()) {
      auto profile = std::make_shared<const Profile>(ParseProfile(file.content, file.name));
      profiles[profile->name] = profile;
    }
    return profiles;
  }();
  return kProfiles;
}

}  // namespace

Profile ParseProfile(std::string_view toml, const std::filesystem::path& file) {
  const TomlTable root = TomlTable::Parse(toml, file);
  root.AllowOnly({"name", "sample_rate_hz", "temperature_c", "sensor", "oil", "body", "payload", "strut",
                  "axle", "calibration", "can", "dump_body", "imu"});
  Profile profile;
  profile.source = toml;
  profile.name = root.String("name");
  CheckName(root, "name", profile.name);
  profile.sample_rate_hz = root.Number("sample_rate_hz", kMinSampleRateHz, kMaxSampleRateHz);
  profile.temperature_c = root.Number("temperature_c", kColdestC, kHottestC);
  profile.sensor = ReadSensor(root);
  profile.oil = ReadOil(root);
  const TomlTable struts = root.Table("strut");
  for (const std::string& name : struts.Keys()) profile.struts.push_back(ReadStrut(struts, name, profile));
  if (profile.struts.empty()) root.Fail("strut", "a profile needs at least one [strut.NAME]");
  ReadChassis(root, profile);
  profile.corrections = ReadCorrections(root, profile);
  if (root.Has("can")) profile.can = ReadCanMapping(root, profile);
  return profile;
}

std::shared_ptr<const Profile> LoadProfile(const std::string& name_or_path,
                                           const std::filesystem::path& folder) {
  if (const auto found = BuiltInProfiles().find(name_or_path); found != BuiltInProfiles().end())
    return found->second;
  const std::filesystem::path file = name_or_path.empty() ? std::filesystem::path() : folder / name_or_path;
  if (std::error_code ignored; !std::filesystem::exists(file, ignored)) {
    throw InputError(fmt::format("profile \"{}\" is neither a file nor built in ({})", file.string(),
                                 fmt::join(BuiltInProfileNames(), ", ")));
  }
  return std::make_shared<const Profile>(ParseProfile(TomlTable::ReadText(file), file));
}

std::vector<std::string> BuiltInProfileNames() {
  std::vector<std::string> names;
  for (const auto& entry : BuiltInProfiles()) names.push_back(entry.first);
  return names;
}

}  // namespace strutd
