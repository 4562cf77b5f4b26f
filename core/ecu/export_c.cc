#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "core/ecu/export.h"
#include "core/embedded_file.h"
#include "core/estimate/paper/lookup.h"
#include "core/estimate/paper/wheel_constants.h"
#include "core/model/gas.h"
#include "core/model/temperature_range.h"
#include "core/pipeline/limits.h"
#include "core/version.h"

namespace strutd {

std::span<const EmbeddedFile> EcuSourceFiles();

namespace ecu {
namespace {

// The shortest C literal that reads back as the same float.
std::string Literal(float value) {
  const std::string text = fmt::format("{}", value);
  return text + (text.find_first_of(".e") == std::string::npos ? ".0f" : "f");
}
std::string Literal(double value) { return Literal(static_cast<float>(value)); }
std::string Literal(int value) { return std::to_string(value); }
std::string Literal(const std::string& code) { return code; }
std::string Literal(const StrutdRow& row) {
  return fmt::format("{{{}, {}, {}}}", Literal(row.pressure_pa), Literal(row.travel_m),
                     Literal(row.scaled_compliance_m_pa));
}
std::string Literal(const StrutdTap& tap) {
  return fmt::format("{{{}, {}}}", Literal(tap.rate_per_s), Literal(tap.acceleration_per_s2));
}

std::string Braced(const std::vector<std::string>& items, std::size_t items_per_line = 1) {
  std::string code = "{";
  for (std::size_t index = 0; index < items.size(); ++index) {
    code += index % items_per_line == 0 ? "\n  " : " ";
    for (const char c : items[index]) code += c == '\n' ? std::string("\n  ") : std::string(1, c);
    code += ',';
  }
  return code + "\n}";
}

template <typename Values>
std::string Array(const Values& values, std::size_t items_per_line) {
  std::vector<std::string> items;
  items.reserve(std::size(values));
  for (const auto& value : values) items.push_back(Literal(value));
  return Braced(items, items_per_line);
}

template <typename Value>
std::string Field(std::string_view name, const Value& value) {
  return fmt::format(".{} = {}", name, Literal(value));
}

// A member's designated initialiser, so that its name cannot differ from its value's.
#define STRUTD_FIELD(object, member) Field(#member, (object).member)

std::string SmootherCode(const StrutdSmoother& smoother) {
  return Braced({Field("taps", Array(smoother.taps, 2)), STRUTD_FIELD(smoother, stride),
                 STRUTD_FIELD(smoother, first_tap_age), STRUTD_FIELD(smoother, lag_samples),
                 STRUTD_FIELD(smoother, span), STRUTD_FIELD(smoother, sensor_delay_s),
                 STRUTD_FIELD(smoother, mean_decay), STRUTD_FIELD(smoother, power_decay),
                 STRUTD_FIELD(smoother, change_fade), STRUTD_FIELD(smoother, acceleration_noise_power)});
}

std::string TableCode(const StrutdTable& table, std::size_t strut) {
  return Braced({Field("index_rises", fmt::format("kIndexRises{}", strut)),
                 Field("nodes", fmt::format("kNodes{}", strut)),
                 Field("forces_n", fmt::format("kForces{}", strut)),
                 Field("extra_damping_n", fmt::format("kExtraDamping{}", strut)),
                 STRUTD_FIELD(table, rows),
                 STRUTD_FIELD(table, columns),
                 STRUTD_FIELD(table, last_sheet),
                 STRUTD_FIELD(table, corner_radps),
                 STRUTD_FIELD(table, first_root),
                 STRUTD_FIELD(table, rows_per_root),
                 STRUTD_FIELD(table, centre),
                 STRUTD_FIELD(table, max_speed_mps),
                 STRUTD_FIELD(table, speed_scale),
                 STRUTD_FIELD(table, rise_gain_per_k),
                 STRUTD_FIELD(table, oil_m_per_pa),
                 STRUTD_FIELD(table, no_gas_travel_m),
                 Field("oil_mass_kg", Array(table.oil_mass_kg, 2)),
                 STRUTD_FIELD(table, cavitation_n),
                 STRUTD_FIELD(table, cavitation_m2),
                 STRUTD_FIELD(table, cavitation_ns_per_m)});
}

std::string TemperaturesCode(const StrutdTemperatureAxis& axis) {
  return Braced({STRUTD_FIELD(axis, table_c), STRUTD_FIELD(axis, first_c), STRUTD_FIELD(axis, rows_per_k)});
}

std::string AxleCode(const StrutdAxle& axle) {
  return Braced({Field("ratios", Array(axle.ratios, 6)), STRUTD_FIELD(axle, cells_per_m),
                 STRUTD_FIELD(axle, unsprung_weight_n), STRUTD_FIELD(axle, heave_mass_kg),
                 STRUTD_FIELD(axle, roll_mass_kg), STRUTD_FIELD(axle, roll_lever)});
}

std::string StrutTypeCode(const Profile& profile, std::size_t strut, const paper::WheelConstants& constants,
                          const paper::LookupTable& table) {
  const StrutdStops& stops = constants.Stops(strut);
  const std::string type =
      Braced({Field("smoother", SmootherCode(constants.Smoother(strut))),
              Field("table", TableCode(table.Get(), strut)),
              Field("stops", Braced({STRUTD_FIELD(stops, topped_out_m), STRUTD_FIELD(stops, bottomed_m),
                                     STRUTD_FIELD(stops, stroke_m)})),
              Field("lowest_pa", kLowestShareOfCharge * profile.struts[strut].charge_pressure_pa)});
  return fmt::format(
      "\n/* Strut \"{1}\" */\n\n"
      "static const float kIndexRises{0}[] = {2};\n\n"
      "static const struct StrutdRow kNodes{0}[] = {3};\n\n"
      "static const float kForces{0}[] = {4};\n\n"
      "static const float kExtraDamping{0}[] = {5};\n\n"
      "static const struct StrutdStrutType kType{0} = {6};\n",
      strut, profile.struts[strut].name, Array(table.IndexRises(), 7), Array(table.Nodes(), 2),
      Array(table.ForcesN(), 7), Array(table.ExtraDampingN(), 7), type);
}

#undef STRUTD_FIELD

std::string WheelCode(const Profile& profile, std::size_t wheel) {
  const Strut& strut = profile.StrutOf(wheel);
  const SensorCorrection correction = profile.corrections.at(wheel);
  const double travel_m = profile.IsBench() ? strut.stroke_m / 2 : profile.axles[wheel / 2].static_travel_m;
  return Braced(
      {Field("type", fmt::format("&kType{}", &strut - profile.struts.data())), Field("gain", correction.gain),
       Field("offset_pa", correction.offset_pa + profile.SensorZeroPa()),
       Field("resting_pa", SettledPressurePa(strut, profile.oil, travel_m, profile.temperature_c))});
}

std::string TruckCode(const EstimatorSetup& setup, const StrutdTemperatureAxis& temperatures) {
  const Profile& profile = *setup.profile;
  std::vector<std::string> wheels;
  for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel)
    wheels.push_back(WheelCode(profile, wheel));
  const double leap = MaxPressureLeap(setup.period_s);
  const double mean_load_n = profile.EmptyMassKg() * kGravityMps2 / static_cast<double>(wheels.size());
  return Braced(
      {Field("wheels", Braced(wheels)), Field("axles", std::string(profile.IsBench() ? "0" : "kAxles")),
       Field("temperatures", TemperaturesCode(temperatures)),
       Field("saturated_pa", kSaturatedShareOfFullScale * profile.sensor.full_scale_pa),
       Field("full_scale_pa", profile.sensor.full_scale_pa),
       Field("impossible_pa", kImpossibleShareOfFullScale * profile.sensor.full_scale_pa),
       Field("leap_limit", (leap - 1) * (leap - 1) / leap), Field("coldest_c", kColdestC),
       Field("hottest_c", kHottestC), Field("lifted_below_n", kLiftedShare * mean_load_n),
       Field("frozen_samples", std::max(kMinFrozenSamples, static_cast<int>(kFrozenS / setup.period_s))),
       Field("warm_up_samples",
             setup.lag_samples + static_cast<int>(std::ceil(paper::kWarmUpS / setup.period_s))),
       Field("steady_flags", std::string(setup.IsQuasiStatic() ? "kStrutdQuasiStatic" : "0"))});
}

std::string Banner(const Profile& profile) {
  return fmt::format(
      "/* Profile \"{}\", written by strutctl {}. To change it, edit the profile and export again. */\n",
      profile.name, Version());
}

std::string ProfileHeader(const EstimatorSetup& setup, const paper::WheelConstants& constants) {
  const Profile& profile = *setup.profile;
  return fmt::format(
      "{}#ifndef STRUTD_PROFILE_H_\n#define STRUTD_PROFILE_H_\n\n"
      "#define STRUTD_WHEELS {} /* {} */\n"
      "#define STRUTD_AXLES {}\n"
      "#define STRUTD_SAMPLE_RATE_HZ {}\n"
      "#define STRUTD_LAG_SAMPLES {}\n"
      "#define STRUTD_HISTORY {}\n"
      "#define STRUTD_TEMPERATURE_C ({}) /* Of the oil, for a truck that does not measure it. */\n\n"
      "#endif /* STRUTD_PROFILE_H_ */\n",
      Banner(profile), profile.WheelCount(), fmt::join(profile.WheelNames(), ", "), profile.axles.size(),
      Literal(1 / setup.period_s), setup.lag_samples, 2 * constants.Smoother(0).span,
      Literal(profile.temperature_c));
}

std::string ProfileSource(const EstimatorSetup& setup, const paper::WheelConstants& constants,
                          const paper::TableGrid& grid) {
  const Profile& profile = *setup.profile;
  const auto tables = paper::SharedTables(setup.profile, grid);
  std::string code = Banner(profile) + "#include \"strutd_ecu.h\"\n";
  for (std::size_t strut = 0; strut < profile.struts.size(); ++strut) {
    const bool fitted = profile.IsBench() || std::ranges::count(profile.axles, strut, &Axle::strut) > 0;
    if (fitted) code += StrutTypeCode(profile, strut, constants, (*tables)[strut]);
  }
  if (!profile.IsBench()) {
    std::vector<std::string> axles;
    for (const StrutdAxle& axle : constants.Axles()) axles.push_back(AxleCode(axle));
    code += fmt::format("\nstatic const struct StrutdAxle kAxles[] = {};\n", Braced(axles));
  }
  return code + fmt::format("\nconst struct StrutdTruck kStrutdTruck = {};\n",
                            TruckCode(setup, tables->front().TemperatureAxis()));
}

}  // namespace

std::vector<ExportedFile> ExportC(const EstimatorSetup& setup, const paper::TableGrid& grid) {
  const auto constants = paper::WheelConstants::Shared(setup);
  std::vector<ExportedFile> files = {{"strutd_profile.c", ProfileSource(setup, *constants, grid)},
                                     {"strutd_profile.h", ProfileHeader(setup, *constants)}};
  for (const EmbeddedFile& file : EcuSourceFiles()) {
    files.push_back({std::string(file.name), std::string(file.content)});
  }
  return files;
}

}  // namespace ecu
}  // namespace strutd
