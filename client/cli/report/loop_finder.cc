#include "client/cli/report/loop_finder.h"

#include <numeric>
#include <utility>

namespace strutd::cli::report {

void LoopFinder::Add(double time_s, float pressure_pa, std::span<const float> values) {
  if (current_.pressure_pa.empty()) current_.start_s = time_s;
  current_.end_s = time_s;
  current_.pressure_pa.push_back(pressure_pa);
  current_.values.insert(current_.values.end(), values.begin(), values.end());
  if (current_.pressure_pa.size() >= stretch_samples_) Interrupt();
}

void LoopFinder::Interrupt() {
  const std::vector<float>& pressure_pa = current_.pressure_pa;
  if (pressure_pa.empty()) return;
  // A sum of squares, not their mean, so that a short remnant rarely wins.
  const double mean_pa = std::reduce(pressure_pa.begin(), pressure_pa.end(), 0.0) / pressure_pa.size();
  double swing_pa2 = 0;
  for (const float value_pa : pressure_pa) swing_pa2 += (value_pa - mean_pa) * (value_pa - mean_pa);
  if (swing_pa2 > liveliest_swing_pa2_) {
    liveliest_swing_pa2_ = swing_pa2;
    std::swap(liveliest_, current_);
  }
  current_.pressure_pa.clear();
  current_.values.clear();
}

}  // namespace strutd::cli::report
