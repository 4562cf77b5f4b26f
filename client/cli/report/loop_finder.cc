#include "client/cli/report/loop_finder.h"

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
  // Steps, not the spread, so that bumps win over a slow ramp, which draws no loop.
  double swing_pa2 = 0;
  for (std::size_t i = 1; i < pressure_pa.size(); ++i) {
    const double step_pa = pressure_pa[i] - pressure_pa[i - 1];
    swing_pa2 += step_pa * step_pa;
  }
  if (swing_pa2 > liveliest_swing_pa2_) {
    liveliest_swing_pa2_ = swing_pa2;
    std::swap(liveliest_, current_);
  }
  current_.pressure_pa.clear();
  current_.values.clear();
}

}  // namespace strutd::cli::report
