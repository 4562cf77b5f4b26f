#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "core/ecu/export.h"
#include "core/estimate/paper/lookup.h"

namespace strutd::ecu {
namespace {

std::string NodesCsv(const paper::LookupTable& lookup, double period_s) {
  const StrutdTable& table = lookup.Get();
  std::string csv = "frequency_hz,pressure_pa,rate_pa_per_s,change_pa,force_n,travel_m,speed_mps\n";
  for (int index = 0; index < std::ssize(lookup.Nodes()); ++index) {
    const StrutdRow& node = lookup.Nodes()[index];
    const double frequency_hz = lookup.FrequencyRadps(index / table.rows) / (2 * std::numbers::pi);
    for (int column = 0; column < table.columns; ++column) {
      const double speed_mps = lookup.SpeedMps(column);
      const double rate_pa_per_s =
          speed_mps * node.pressure_pa * node.pressure_pa / node.scaled_compliance_m_pa;
      const float force_n =
          std::min(lookup.ForcesN()[index % table.rows * table.columns + column],
                   StrutdCavitationN(&table, node.pressure_pa, static_cast<float>(speed_mps)));
      csv += fmt::format("{:.4g},{:.0f},{:.7g},{:.7g},{:.1f},{:.7f},{:.7g}\n", frequency_hz, node.pressure_pa,
                         rate_pa_per_s, rate_pa_per_s * period_s, force_n, node.travel_m, speed_mps);
    }
  }
  return csv;
}

std::string ExtraDampingCsv(const paper::LookupTable& lookup) {
  const int columns = lookup.Get().columns;
  std::string csv = "temperature_c,speed_mps,extra_damping_n\n";
  for (int index = 0; index < std::ssize(lookup.ExtraDampingN()); ++index) {
    csv += fmt::format("{:.2f},{:.7g},{:.1f}\n", lookup.TemperatureC(index / columns),
                       lookup.SpeedMps(index % columns), lookup.ExtraDampingN()[index]);
  }
  return csv;
}

}  // namespace

std::vector<ExportedFile> ExportCsv(const EstimatorSetup& setup, const paper::TableGrid& grid) {
  const auto tables = paper::SharedTables(setup.profile, grid);
  std::vector<ExportedFile> files;
  for (std::size_t strut = 0; strut < tables->size(); ++strut) {
    const std::string& name = setup.profile->struts[strut].name;
    files.push_back({fmt::format("table-{}.csv", name), NodesCsv((*tables)[strut], setup.period_s)});
    files.push_back({fmt::format("oil-{}.csv", name), ExtraDampingCsv((*tables)[strut])});
  }
  return files;
}

}  // namespace strutd::ecu
