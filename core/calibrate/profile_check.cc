#include "core/calibrate/profile_check.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "core/model/gas.h"
#include "core/model/linkage.h"
#include "core/model/statics.h"
#include "core/sim/scenario.h"
#include "core/text/text_output.h"

namespace strutd::calibrate {
namespace {

constexpr auto kNumeric = TextTable::Align::kRight;
// Road loads add a good third to the static pressure.
constexpr double kMaxShareOfFullScale = 0.75;
constexpr double kTravelToleranceShare = 0.1;
// Uncalibrated sensors, friction and an off-centre load together stay within this.
constexpr double kPressureToleranceShare = 0.12;
constexpr double kMaxPayloadShare = 1.3;
constexpr double kMinGoodReadings = 0.95;

std::string Kilopascals(const Profile& profile, double pressure_pa) {
  return fmt::format("{:.0f}", (pressure_pa - profile.SensorZeroPa()) / 1e3);
}

// Of gas and oil along the strut, too fast for heat to flow.
double StrutStiffnessNPerM(const Profile& profile, const Strut& strut, double pressure_pa) {
  constexpr double kSqueeze = 1e-4;
  const double temperature_k = profile.temperature_c + kZeroCelsiusK;
  const double density_kg_m3 = NitrogenDensityKgM3(pressure_pa, temperature_k);
  const double warming_k = NitrogenAdiabaticHeating(density_kg_m3, temperature_k) * density_kg_m3 * kSqueeze;
  const double modulus_pa =
      (NitrogenPressurePa(density_kg_m3 * (1 + kSqueeze), temperature_k + warming_k) - pressure_pa) /
      kSqueeze;
  return std::pow(strut.RodAreaM2(), 2) /
         (GasMassKg(strut) / density_kg_m3 / modulus_pa + strut.oil_volume_m3 / profile.oil.bulk_modulus_pa);
}

struct CornerRates {
  double sprung_kg = 0;
  double wheel_rate_n_per_m = 0;
};

CornerRates RatesAt(const Profile& profile, const Axle& axle, double pressure_pa) {
  const Strut& strut = profile.struts[axle.strut];
  const double travel_m =
      std::clamp(SettledTravelM(strut, profile.oil, pressure_pa, profile.temperature_c), 0.0, strut.stroke_m);
  const double ratio = MotionRatio(axle, travel_m);
  const double force_n = (pressure_pa - kAtmospherePa) * strut.RodAreaM2();
  // d(ratio force) / dz, where dz = d(travel) / ratio.
  const double rate_n_per_m = ratio * (ratio * StrutStiffnessNPerM(profile, strut, pressure_pa) +
                                       force_n * MotionRatioSlopePerM(axle, travel_m));
  return {ratio * force_n / kGravityMps2, std::max(rate_n_per_m, 0.0)};
}

double FrequencyHz(double stiffness_n_per_m, double mass_kg) {
  return std::sqrt(stiffness_n_per_m / mass_kg) / (2 * std::numbers::pi);
}

Findings CheckBench(const Profile& profile) {
  const Strut& strut = profile.struts.front();
  TextTable table({{"travel mm", kNumeric},
                   {"pressure kPa", kNumeric},
                   {"force kN", kNumeric},
                   {"stiffness kN/m", kNumeric}});
  for (const double share : {0.0, 0.25, 0.5, 0.75, 1.0}) {
    const double pressure_pa =
        SettledPressurePa(strut, profile.oil, share * strut.stroke_m, profile.temperature_c);
    table.AddRow({fmt::format("{:.1f}", 1e3 * share * strut.stroke_m), Kilopascals(profile, pressure_pa),
                  fmt::format("{:.2f}", (pressure_pa - kAtmospherePa) * strut.RodAreaM2() / 1e3),
                  fmt::format("{:.0f}", StrutStiffnessNPerM(profile, strut, pressure_pa) / 1e3)});
  }
  return {fmt::format("{}: one strut on a bench, settled at {:g} C\n{}", profile.name, profile.temperature_c,
                      table.ToString()),
          {}};
}

void CheckCorner(const Profile& profile, std::size_t index, const StaticCorner& corner, bool laden,
                 Findings& findings) {
  const Axle& axle = profile.axles[index];
  const Strut& strut = profile.struts[axle.strut];
  const std::string place = fmt::format("axle {}, {}", index + 1, laden ? "laden" : "empty");
  if (!StandsOnGas(profile, strut, corner.pressure_pa)) {
    findings.problems.push_back(
        fmt::format("{}: the struts are {}; check their charge and rod_m, and the masses", place,
                    corner.travel_m < strut.stroke_m / 2 ? "topped out" : "bottomed"));
  } else if (!laden &&
             std::abs(corner.travel_m - axle.static_travel_m) > kTravelToleranceShare * strut.stroke_m) {
    findings.problems.push_back(
        fmt::format("{}: the charge holds the struts {:.0f} mm in, but static_travel_m says {:.0f} mm", place,
                    1e3 * corner.travel_m, 1e3 * axle.static_travel_m));
  }
  const double share = (corner.pressure_pa - profile.SensorZeroPa()) / profile.sensor.full_scale_pa;
  if (share > kMaxShareOfFullScale) {
    findings.problems.push_back(
        fmt::format("{}: the sensors stand at {:.0f} % of full scale, and will saturate on the road", place,
                    100 * share));
  }
}

void CheckLoadCase(const Profile& profile, double payload_kg, Findings& findings) {
  TextTable table({{"axle"},
                   {"pressure kPa", kNumeric},
                   {"travel mm", kNumeric},
                   {"of stroke", kNumeric},
                   {"wheel load kN", kNumeric},
                   {"ride Hz", kNumeric},
                   {"wheel hop Hz", kNumeric}});
  const std::vector<StaticCorner> corners = SolveStatics(profile, payload_kg);
  const std::size_t earlier_problems = findings.problems.size();
  for (std::size_t index = 0; index < corners.size(); ++index) {
    const Axle& axle = profile.axles[index];
    const StaticCorner& corner = corners[index];
    const double hop_n_per_m =
        axle.tyre.stiffness_n_per_m + RatesAt(profile, axle, corner.pressure_pa).wheel_rate_n_per_m;
    table.AddRow({std::to_string(index + 1), Kilopascals(profile, corner.pressure_pa),
                  fmt::format("{:.0f}", 1e3 * corner.travel_m),
                  fmt::format("{:.0f} %", 100 * corner.travel_m / profile.struts[axle.strut].stroke_m),
                  fmt::format("{:.1f}", corner.wheel_load_n / 1e3),
                  fmt::format("{:.2f}", RideFrequencyHz(profile, axle, corner.pressure_pa)),
                  fmt::format("{:.1f}", FrequencyHz(hop_n_per_m, axle.unsprung_mass_kg))});
    CheckCorner(profile, index, corner, payload_kg > 0, findings);
  }
  findings.report += fmt::format("\n{}, {:.0f} kg\n{}", payload_kg > 0 ? "Laden" : "Empty",
                                 profile.EmptyMassKg() + payload_kg, table.ToString());

  const double threshold_mps2 = sim::LateralForLtrMps2(profile, payload_kg, 1.0);
  if (threshold_mps2 > 0 && std::isfinite(threshold_mps2)) {
    constexpr double kRadiusM = 50;
    findings.report +=
        fmt::format("Rollover threshold: {:.2f} g, or {:.0f} km/h in a flat turn of {:g} m radius\n",
                    threshold_mps2 / kGravityMps2, 3.6 * std::sqrt(threshold_mps2 * kRadiusM), kRadiusM);
  } else if (findings.problems.size() == earlier_problems) {
    findings.problems.emplace_back(
        "the truck has no stable lean in a turn; check the centres of gravity and strut_spacing_m");
  }
}

Findings CheckBenchLog(const Profile& profile, double pressure_pa) {
  const Strut& strut = profile.struts.front();
  Findings findings{fmt::format("\nThe log's mean of {} kPa puts the strut {:.1f} mm in\n",
                                Kilopascals(profile, pressure_pa),
                                1e3 * SettledTravelM(strut, profile.oil, pressure_pa, profile.temperature_c)),
                    {}};
  if (!StandsOnGas(profile, strut, pressure_pa)) {
    findings.problems.emplace_back("that lies outside the stroke; check the log's unit, and the charge");
  }
  return findings;
}

}  // namespace

double RideFrequencyHz(const Profile& profile, const Axle& axle, double pressure_pa) {
  const CornerRates rates = RatesAt(profile, axle, pressure_pa);
  return FrequencyHz(1 / (1 / rates.wheel_rate_n_per_m + 1 / axle.tyre.stiffness_n_per_m), rates.sprung_kg);
}

Findings CheckProfile(const Profile& profile) {
  if (profile.IsBench()) return CheckBench(profile);
  Findings findings{
      fmt::format("{}: {} axles, settled at {:g} C, with {} pressures\n", profile.name, profile.axles.size(),
                  profile.temperature_c, profile.sensor.gauge ? "gauge" : "absolute"),
      {}};
  CheckLoadCase(profile, 0, findings);
  if (profile.payload.rated_kg > 0) CheckLoadCase(profile, profile.payload.rated_kg, findings);
  return findings;
}

Findings CheckLog(const Profile& profile, const std::vector<ReadingSummary>& readings,
                  std::optional<double> payload_kg) {
  Findings findings;
  for (std::size_t wheel = 0; wheel < readings.size(); ++wheel) {
    if (readings[wheel].good_share >= kMinGoodReadings) continue;
    findings.problems.push_back(
        fmt::format("{}: {:.0f} % of the log's readings are missing or out of range; check the sensor, the "
                    "unit and full_scale_pa",
                    profile.WheelName(wheel), 100 * (1 - readings[wheel].good_share)));
  }
  if (std::ranges::count(readings, 0.0, &ReadingSummary::good_share) > 0) return findings;
  const std::vector<double> pressures_pa = CorrectedPressuresPa(profile, readings, profile.corrections);
  if (profile.IsBench())
    return findings.problems.empty() ? CheckBenchLog(profile, pressures_pa.front()) : findings;

  const std::vector<double> loads_n = StandingLoadsN(profile, pressures_pa);
  const double weighed_kg = std::accumulate(loads_n.begin(), loads_n.end(), 0.0) / kGravityMps2;
  const double assumed_kg = payload_kg.value_or(
      std::clamp(weighed_kg - profile.EmptyMassKg(), 0.0, kMaxPayloadShare * profile.payload.rated_kg));
  const std::vector<StaticCorner> corners = SolveStatics(profile, assumed_kg);
  TextTable table({{"wheel"}, {"log kPa", kNumeric}, {"profile kPa", kNumeric}, {"difference", kNumeric}});
  for (std::size_t wheel = 0; wheel < pressures_pa.size(); ++wheel) {
    const double expected_pa = corners[wheel / 2].pressure_pa;
    const double excess = pressures_pa[wheel] / expected_pa - 1;
    table.AddRow({profile.WheelName(wheel), Kilopascals(profile, pressures_pa[wheel]),
                  Kilopascals(profile, expected_pa), fmt::format("{:+.1f} %", 100 * excess)});
    if (std::abs(excess) <= kPressureToleranceShare) continue;
    findings.problems.push_back(
        fmt::format("{}: the log is {:.0f} % {} the profile; if the truck ran straight and level, check the "
                    "columns' order, the "
                    "charge, rod_m and the axle loads",
                    profile.WheelName(wheel), 100 * std::abs(excess), excess > 0 ? "above" : "below"));
  }
  findings.report =
      fmt::format("\nThe log's mean pressures weigh {:.0f} kg. With a payload of {:.0f} kg:\n{}", weighed_kg,
                  assumed_kg, table.ToString());
  return findings;
}

}  // namespace strutd::calibrate
