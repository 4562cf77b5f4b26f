#include "core/calibrate/standing.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/input_error.h"
#include "core/model/gas.h"
#include "core/model/linkage.h"
#include "core/pipeline/limits.h"

namespace strutd::calibrate {
namespace {

constexpr double kBlockS = 2.0;

class ReadingSums {
 public:
  void Add(double reading_pa, double block_samples) {
    block_pa_ += reading_pa;
    if (++block_count_ >= block_samples) EndBlock();
  }

  [[nodiscard]] ReadingSummary Finish(double samples) {
    EndBlock();
    if (count_ == 0) return {};
    const double mean_pa = sum_pa_ / count_;
    return {mean_pa, std::sqrt(std::max(block_squares_pa2_ / count_ - mean_pa * mean_pa, 0.0)),
            count_ / samples};
  }

 private:
  void EndBlock() {
    if (block_count_ == 0) return;
    block_squares_pa2_ += block_pa_ * block_pa_ / block_count_;
    sum_pa_ += std::exchange(block_pa_, 0);
    count_ += std::exchange(block_count_, 0);
  }

  double count_ = 0;
  double sum_pa_ = 0;
  double block_squares_pa2_ = 0;  // Each block's mean squared, times its count.
  double block_count_ = 0;
  double block_pa_ = 0;
};

}  // namespace

std::vector<ReadingSummary> SummariseReadings(const Profile& profile, SampleReader& recording) {
  std::vector<ReadingSums> sums(profile.WheelCount());
  const double block_samples = kBlockS * recording.SampleRateHz();
  double samples = 0;
  for (Sample sample; recording.Next(sample); ++samples) {
    for (std::size_t wheel = 0; wheel < sums.size(); ++wheel) {
      const double reading_pa = sample.pressure_pa[profile.SensorWheel(wheel)];
      const double lowest_pa =
          kLowestShareOfCharge * profile.StrutOf(wheel).charge_pressure_pa - profile.SensorZeroPa();
      if (reading_pa > lowest_pa && reading_pa < kSaturatedShareOfFullScale * profile.sensor.full_scale_pa) {
        sums[wheel].Add(reading_pa, block_samples);
      }
    }
  }
  if (samples == 0) throw InputError("the recording has no samples");
  std::vector<ReadingSummary> readings(sums.size());
  for (std::size_t wheel = 0; wheel < sums.size(); ++wheel) readings[wheel] = sums[wheel].Finish(samples);
  return readings;
}

std::vector<double> CorrectedPressuresPa(const Profile& profile, const std::vector<ReadingSummary>& readings,
                                         const std::vector<SensorCorrection>& corrections) {
  std::vector<double> pressures_pa(readings.size());
  for (std::size_t wheel = 0; wheel < readings.size(); ++wheel) {
    const SensorCorrection& correction = corrections[profile.SensorWheel(wheel)];
    pressures_pa[wheel] =
        correction.gain * readings[wheel].mean_pa + correction.offset_pa + profile.SensorZeroPa();
  }
  return pressures_pa;
}

std::vector<double> StandingLoadsN(const Profile& profile, const std::vector<double>& pressures_pa) {
  std::vector<double> loads_n;
  for (std::size_t index = 0; index < profile.axles.size(); ++index) {
    const Axle& axle = profile.axles[index];
    const Strut& strut = profile.struts[axle.strut];
    const auto support_n = [&](double pressure_pa) {
      const double travel_m =
          SettledTravelM(strut, profile.oil, std::max(pressure_pa, kAtmospherePa), profile.temperature_c);
      return (pressure_pa - kAtmospherePa) * strut.RodAreaM2() *
             MotionRatio(axle, std::clamp(travel_m, 0.0, strut.stroke_m));
    };
    const double left_n = support_n(pressures_pa[2 * index]);
    const double right_n = support_n(pressures_pa[2 * index + 1]);
    const double mean_n = (left_n + right_n) / 2 + axle.unsprung_mass_kg * kGravityMps2;
    const double transfer_n = (right_n - left_n) / 2 * SpringBaseM(axle) / axle.track_m;
    loads_n.insert(loads_n.end(), {mean_n - transfer_n, mean_n + transfer_n});
  }
  return loads_n;
}

bool StandsOnGas(const Profile& profile, const Strut& strut, double pressure_pa) {
  // A strut on its stop reads a pressure that puts it just there, give or take its charge.
  constexpr double kMarginShare = 0.01;
  const double share =
      SettledTravelM(strut, profile.oil, pressure_pa, profile.temperature_c) / strut.stroke_m;
  return share > kMarginShare && share < 1 - kMarginShare;
}

}  // namespace strutd::calibrate
