#include <algorithm>
#include <utility>

#include "core/formats/csv_pressure_units.h"
#include "core/formats/csv_recording.h"
#include "core/formats/pressure_units.h"

namespace strutd {

std::unique_ptr<SampleReader> OpenCsvRecording(LineReader lines, const Profile& profile,
                                               const CsvOptions& options) {
  return OpenRecording(std::move(lines), profile, options);
}

std::vector<std::string> SettlePressureUnits(CsvTable& table, const Profile& profile,
                                             const CsvOptions& options, std::vector<CsvInput>& wheels) {
  std::vector<std::vector<double>> readings(wheels.size());
  table.Preview(CsvTable::kPreviewRows, [&](const CsvRow& row) {
    for (std::size_t wheel = 0; wheel < wheels.size(); ++wheel) {
      if (const auto column = wheels[wheel].column)
        readings[wheel].push_back(table.Number(row, *column).value_or(0));
    }
  });
  return SettleWheelUnits(table, profile, options, std::move(readings), wheels);
}

}  // namespace strutd
