#pragma once

#include <vector>

#include "core/calibrate/bench_record.h"
#include "core/estimate/paper/strutd_wheel.h"
#include "core/model/profile.h"

namespace strutd::calibrate {

/// Predicts a bench record's force and travel from its pressure, with the observer's physics: a real gas that
/// loses heat to the wall.
class BenchModel {
 public:
  /// `strut` sets only how the pressure is smoothed, and how long the gas's unknown first temperature is
  /// given to fade.
  BenchModel(const BenchRecord& record, const Strut& strut, const Sensor& sensor);

  /// Predicted minus measured, wherever there is a measurement away from the end stops.
  struct Errors {
    std::vector<double> force_n;
    std::vector<double> travel_m;
  };
  /// Around a reversal the seals flex before they slide, and pressure cannot show their force. A fit that
  /// counted those
  /// samples would read the friction low.
  enum class Forces { kAll, kSliding };
  [[nodiscard]] Errors Compare(const Strut& strut, const Oil& oil, Forces forces) const;

 private:
  [[nodiscard]] double FirstTemperatureK(const Strut& strut, const Oil& oil) const;

  double period_s_;
  std::vector<BenchSample> samples_;
  std::vector<StrutdSignal> signals_;  // By sample.
  std::vector<bool> sliding_;
  std::size_t first_compared_ = 0;
};

}  // namespace strutd::calibrate
