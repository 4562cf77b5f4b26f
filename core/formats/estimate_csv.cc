#include "core/formats/estimate_csv.h"

#include <fmt/core.h>

#include <bit>
#include <utility>

#include "core/input_error.h"
#include "core/text/text_output.h"

namespace strutd {

void AppendFlagsText(const Estimate& estimate, std::span<const std::string> wheel_names, std::string& out) {
  if (estimate.flags == 0) return;
  const std::size_t start = out.size();
  const auto append = [&](Flags flags, std::string_view wheel) {
    for (; flags != 0; flags &= flags - 1) {
      const auto bit = static_cast<std::size_t>(std::countr_zero(flags));
      if (out.size() > start) out += '|';
      if (!wheel.empty()) out.append(wheel) += ':';
      if (bit < kFlagNames.size()) {
        out += kFlagNames[bit];
      } else {
        out += fmt::format("flag_{}", bit);  // From a newer daemon.
      }
    }
  };
  // These concern the timeline, so naming each wheel would add nothing.
  constexpr Flags kOfVehicle =
      flag::kWarmingUp | flag::kGap | flag::kQuasiStatic | flag::kShortLookahead | flag::kWrongRate;
  const std::size_t wheel_count = wheel_names.size() > 1 ? wheel_names.size() : 0;
  Flags of_wheels = 0;
  for (std::size_t wheel = 0; wheel < wheel_count; ++wheel) {
    of_wheels |= estimate.wheel_flags[wheel] & ~kOfVehicle;
  }
  append(estimate.flags & ~of_wheels, "");
  for (std::size_t wheel = 0; wheel < wheel_count; ++wheel) {
    append(estimate.wheel_flags[wheel] & of_wheels, wheel_names[wheel]);
  }
}

EstimateCsv::EstimateCsv(std::vector<std::string> wheel_names) : wheel_names_(std::move(wheel_names)) {
  if (wheel_names_.size() > kMaxWheels) {
    throw InputError(fmt::format("a vehicle has at most {} wheels, not {}", kMaxWheels, wheel_names_.size()));
  }
}

void EstimateCsv::AppendHeader(std::string& out) const {
  out += "time_s";
  const auto column = [&out](const std::string& name) { out += ',' + CsvTextCell(name); };
  for (const std::string& wheel : wheel_names_) {
    if (!IsBench()) column(wheel + "_load_n");
    for (const char* quantity : {"_force_n", "_travel_m", "_speed_mps"}) column(wheel + quantity);
  }
  if (IsBench()) {
    out += ",flags\n";
    return;
  }
  out += ",ltr";
  for (std::size_t axle = 0; axle < wheel_names_.size() / 2; ++axle)
    column(fmt::format("axle{}_ltr", axle + 1));
  out += ",flags,ltr_predicted,rollover_level,payload_kg";
  for (const std::string& wheel : wheel_names_) column(wheel + "_load_sd_n");
  out += ",grade_percent,crossfall_percent,stability_margin\n";
}

void EstimateCsv::AppendRow(const Estimate& estimate, std::string& out) const {
  const auto cell = [&out](float value, int decimals) {
    out += ',';
    AppendFixed(value, decimals, out);
  };
  const std::size_t wheel_count = wheel_names_.size();
  AppendSeconds(estimate.time_ns, out);
  for (std::size_t wheel = 0; wheel < wheel_count; ++wheel) {
    if (!IsBench()) cell(estimate.load_n[wheel], 1);
    cell(estimate.force_n[wheel], 1);
    cell(estimate.travel_m[wheel], 6);
    cell(estimate.speed_mps[wheel], 5);
  }
  if (!IsBench()) {
    cell(estimate.ltr, 5);
    for (std::size_t axle = 0; axle < wheel_count / 2; ++axle) cell(estimate.axle_ltr[axle], 5);
  }
  out += ',';
  AppendFlagsText(estimate, wheel_names_, out);
  if (!IsBench()) {
    cell(estimate.ltr_predicted, 5);
    cell(static_cast<float>(estimate.rollover_level), 0);
    cell(estimate.payload_kg, 0);
    for (std::size_t wheel = 0; wheel < wheel_count; ++wheel) cell(estimate.load_sd_n[wheel], 1);
    cell(estimate.grade_percent, 2);
    cell(estimate.crossfall_percent, 2);
    cell(estimate.stability_margin, 3);
  }
  out += '\n';
}

}  // namespace strutd
