#include "core/formats/estimate_csv.h"

#include <fmt/core.h>

#include <bit>
#include <utility>

#include "core/input_error.h"
#include "core/text/number_cells.h"
#include "core/vector_code.h"

namespace strutd {

[[gnu::noinline]] void AppendFlagsText(const Estimate& estimate, std::span<const std::string> wheel_names,
                                       std::string& out) {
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

STRUTD_HOT void EstimateCsv::AppendRow(const Estimate& estimate, std::string& out) const {
  NumberCells cells(out);
  const std::size_t wheel_count = wheel_names_.size();
  AppendSeconds(estimate.time_ns, out);
  for (std::size_t wheel = 0; wheel < wheel_count; ++wheel) {
    if (!IsBench()) cells.Add<1>(estimate.load_n[wheel]);
    cells.Add<1>(estimate.force_n[wheel]);
    cells.Add<6>(estimate.travel_m[wheel]);
    cells.Add<5>(estimate.speed_mps[wheel]);
  }
  if (!IsBench()) {
    cells.Add<5>(estimate.ltr);
    for (std::size_t axle = 0; axle < wheel_count / 2; ++axle) cells.Add<5>(estimate.axle_ltr[axle]);
  }
  cells.Flush();
  out += ',';
  AppendFlagsText(estimate, wheel_names_, out);
  if (!IsBench()) {
    cells.Add<5>(estimate.ltr_predicted);
    cells.Add<0>(static_cast<float>(estimate.rollover_level));
    cells.Add<0>(estimate.payload_kg);
    for (std::size_t wheel = 0; wheel < wheel_count; ++wheel) cells.Add<1>(estimate.load_sd_n[wheel]);
    cells.Add<2>(estimate.grade_percent);
    cells.Add<2>(estimate.crossfall_percent);
    cells.Add<3>(estimate.stability_margin);
  }
  cells.Flush();
  out += '\n';
}

}  // namespace strutd
