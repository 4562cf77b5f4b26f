#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/model/profile.h"
#include "core/text/line_reader.h"

namespace strutd::calibrate {

struct BenchSample {
  double pressure_pa = 0;  ///< Absolute.
  double temperature_c = 0;
  double force_n = 0;   ///< NaN if it was not measured.
  double travel_m = 0;  ///< In from full extension; NaN if it was not measured.
};

/// An unbroken, evenly sampled run of one strut on a shaker.
struct BenchRecord {
  double period_s = 0;
  std::vector<BenchSample> samples;
};

/// Reads a CSV file with time_s, NAME_kPa and optionally temperature_c, where NAME is the strut's. It also
/// has NAME_force_n or NAME_travel_m, unless they are in `measured`, a second file on the same clock. A gap
/// or a bad reading splits the file into several records. Throws InputError.
[[nodiscard]] std::vector<BenchRecord> ReadBenchRecords(const Profile& profile, const Strut& strut,
                                                        LineReader pressures,
                                                        std::optional<LineReader> measured,
                                                        std::vector<std::string>& notes);

}  // namespace strutd::calibrate
