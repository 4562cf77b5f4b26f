#include "core/calibrate/weighing_fit.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/calibrate/least_squares.h"
#include "core/input_error.h"
#include "core/model/linkage.h"
#include "core/model/strut.h"

namespace strutd::calibrate {
namespace {

constexpr double kScaleErrorShare = 0.002;
constexpr double kMinGoodShare = 0.9;
// More drift than this is loading or a turn.
constexpr double kMaxDriftShare = 0.05;
// No working sensor is this far out; a wrong unit, log or profile is.
constexpr double kMaxMismatchShare = 0.25;
// The unknowns of each part are a change of gain, and an offset as a share of full scale.
constexpr double kMaxGainSd = 0.05;
constexpr double kMaxOffsetShareSd = 0.015;

// Sums wheels' values into `parts` equal runs: the truck, its axles or its wheels.
std::vector<double> SumByPart(const std::vector<double>& by_wheel, std::size_t parts) {
  std::vector<double> sums(parts);
  for (std::size_t wheel = 0; wheel < by_wheel.size(); ++wheel)
    sums[wheel * parts / by_wheel.size()] += by_wheel[wheel];
  return sums;
}

// What the pressures weigh, less what the scale does.
std::vector<double> MassErrorsKg(const Profile& profile, const Weighing& weighing,
                                 const std::vector<SensorCorrection>& corrections) {
  std::vector<double> errors_kg =
      SumByPart(StandingLoadsN(profile, CorrectedPressuresPa(profile, weighing.readings, corrections)),
                weighing.masses_kg.size());
  for (std::size_t part = 0; part < errors_kg.size(); ++part) {
    errors_kg[part] = errors_kg[part] / kGravityMps2 - weighing.masses_kg[part];
  }
  return errors_kg;
}

// A stuck seal holds anything up to its friction, either way.
std::vector<double> MassSdsKg(const Profile& profile, const Weighing& weighing) {
  std::vector<double> variances_n2 = CorrectedPressuresPa(profile, weighing.readings, profile.corrections);
  for (std::size_t wheel = 0; wheel < variances_n2.size(); ++wheel) {
    const Axle& axle = profile.axles[wheel / 2];
    const double friction_n = CoulombFrictionN(profile.StrutOf(wheel).friction, variances_n2[wheel]);
    variances_n2[wheel] = std::pow(friction_n * MotionRatio(axle, axle.static_travel_m), 2) / 3;
  }
  std::vector<double> sds_kg = SumByPart(variances_n2, weighing.masses_kg.size());
  for (std::size_t part = 0; part < sds_kg.size(); ++part) {
    sds_kg[part] =
        std::hypot(std::sqrt(sds_kg[part]) / kGravityMps2, kScaleErrorShare * weighing.masses_kg[part]);
  }
  return sds_kg;
}

void CheckWeighing(const Profile& profile, const Weighing& weighing, std::size_t parts) {
  const std::size_t count = weighing.masses_kg.size();
  if (count != 1 && count != profile.axles.size() && count != profile.WheelCount()) {
    throw InputError(
        fmt::format("{}: give 1 mass for the truck, {} for its axles or {} for its wheels, not {}",
                    weighing.name, profile.axles.size(), profile.WheelCount(), count));
  }
  if (count != parts) {
    throw InputError(
        fmt::format("{}: every weighing must be of the same parts, but this has {} masses and the first {}",
                    weighing.name, count, parts));
  }
  for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel) {
    const ReadingSummary& reading = weighing.readings[wheel];
    if (reading.good_share < kMinGoodShare) {
      throw InputError(fmt::format("{}: {:.0f} % of sensor {}'s readings are missing or out of range",
                                   weighing.name, 100 * (1 - reading.good_share), profile.WheelName(wheel)));
    }
    if (reading.drift_pa > kMaxDriftShare * reading.mean_pa) {
      throw InputError(fmt::format("{}: pressure {} drifts by {:.0f} %; cut loading and turns out of the log",
                                   weighing.name, profile.WheelName(wheel),
                                   100 * reading.drift_pa / reading.mean_pa));
    }
  }
  const std::vector<double> errors_kg = MassErrorsKg(profile, weighing, profile.corrections);
  for (std::size_t part = 0; part < parts; ++part) {
    const double mass_kg = weighing.masses_kg[part];
    if (std::abs(errors_kg[part]) <= kMaxMismatchShare * mass_kg) continue;
    throw InputError(
        fmt::format("{}: the pressures weigh {:.0f} kg where the scale says {:g} kg, which is more than a "
                    "sensor's error; give "
                    "gross masses in kg, front to rear, and check the profile's rod_m and linkage",
                    weighing.name, mass_kg + errors_kg[part], mass_kg));
  }
}

void CheckEndStops(const Profile& profile, const Weighing& weighing,
                   const std::vector<SensorCorrection>& corrections) {
  const std::vector<double> pressures_pa = CorrectedPressuresPa(profile, weighing.readings, corrections);
  for (std::size_t wheel = 0; wheel < pressures_pa.size(); ++wheel) {
    if (StandsOnGas(profile, profile.StrutOf(wheel), pressures_pa[wheel])) continue;
    throw InputError(
        fmt::format("{}: by the profile's charge, strut {} is on an end stop, where its pressure does not "
                    "show its load; recharge "
                    "the strut, or correct charge_pressure_pa and charge_volume_m3",
                    weighing.name, profile.WheelName(wheel)));
  }
}

std::vector<SensorCorrection> Corrected(const Profile& profile, const std::vector<double>& values) {
  std::vector<SensorCorrection> corrections = profile.corrections;
  for (std::size_t wheel = 0; wheel < corrections.size(); ++wheel) {
    const std::size_t part = wheel * (values.size() / 2) / corrections.size();
    corrections[wheel].gain *= 1 + values[2 * part];
    corrections[wheel].offset_pa += values[2 * part + 1] * profile.sensor.full_scale_pa;
  }
  return corrections;
}

double RmsErrorPercent(const Profile& profile, const Weighing& weighing,
                       const std::vector<SensorCorrection>& corrections) {
  const std::vector<double> errors_kg = MassErrorsKg(profile, weighing, corrections);
  double squares = 0;
  for (std::size_t part = 0; part < errors_kg.size(); ++part)
    squares += std::pow(errors_kg[part] / weighing.masses_kg[part], 2);
  return 100 * std::sqrt(squares / static_cast<double>(errors_kg.size()));
}

std::vector<CalibratedValue> SensorValues(const Profile& profile, const Solution& solution) {
  const std::vector<SensorCorrection> corrections = Corrected(profile, ValuesOf(solution));
  std::vector<CalibratedValue> values;
  for (std::size_t wheel = 0; wheel < corrections.size(); ++wheel) {
    if (profile.SensorWheel(wheel) != wheel) continue;
    const std::size_t part = wheel * (solution.size() / 2) / corrections.size();
    const auto sd = [](const std::optional<Solved>& solved, double scale) {
      return solved ? std::optional(solved->sd * scale) : std::nullopt;
    };
    const SensorCorrection& old = profile.corrections[wheel];
    const std::string name = profile.WheelName(wheel);
    values.push_back({{"calibration", name, "gain"},
                      old.gain,
                      corrections[wheel].gain,
                      sd(solution[2 * part], old.gain),
                      "a heavier load, or more weighings"});
    values.push_back({{"calibration", name, "offset_pa"},
                      old.offset_pa,
                      corrections[wheel].offset_pa,
                      sd(solution[2 * part + 1], profile.sensor.full_scale_pa),
                      "an empty and a laden weighing"});
  }
  return values;
}

}  // namespace

Calibration FitSensors(const Profile& profile, const std::vector<Weighing>& weighings) {
  if (profile.IsBench())
    throw InputError(fmt::format("profile {} is a strut on a bench, which has no weight", profile.name));
  const std::size_t parts = weighings.at(0).masses_kg.size();
  for (const Weighing& weighing : weighings) CheckWeighing(profile, weighing, parts);

  const Residuals residuals = [&](const std::vector<double>& values) {
    std::vector<double> weighted;
    for (const Weighing& weighing : weighings) {
      const std::vector<double> errors_kg = MassErrorsKg(profile, weighing, Corrected(profile, values));
      const std::vector<double> sds_kg = MassSdsKg(profile, weighing);
      for (std::size_t part = 0; part < parts; ++part) weighted.push_back(errors_kg[part] / sds_kg[part]);
    }
    return weighted;
  };
  std::vector<Unknown> unknowns;
  for (int part = 0; part < static_cast<int>(parts); ++part) {
    unknowns.push_back({.max_sd = kMaxGainSd, .group = part, .rank = 0});
    unknowns.push_back({.max_sd = kMaxOffsetShareSd, .group = part, .rank = 1});
  }
  const Solution solution = FitDetermined(unknowns, residuals);

  Calibration calibration;
  calibration.values = SensorValues(profile, solution);
  const std::vector<SensorCorrection> corrections = Corrected(profile, ValuesOf(solution));
  for (const Weighing& weighing : weighings) {
    CheckEndStops(profile, weighing, corrections);
    calibration.errors.push_back({fmt::format("mass in {}, %", weighing.name),
                                  RmsErrorPercent(profile, weighing, profile.corrections),
                                  RmsErrorPercent(profile, weighing, corrections)});
  }
  if (parts < profile.WheelCount()) {
    calibration.notes.push_back(fmt::format(
        "{} cannot tell {} apart, so they share one correction and their differences are left alone; the LTR "
        "gains "
        "only from weighing each wheel",
        parts == 1 ? "the truck's mass" : "an axle's mass", parts == 1 ? "its sensors" : "its two sensors"));
  }
  if (std::ranges::any_of(residuals(ValuesOf(solution)),
                          [](double residual) { return std::abs(residual) > 4; })) {
    calibration.notes.emplace_back(
        "the weighings disagree by more than friction and the scale explain; check each mass against its "
        "log");
  }
  return calibration;
}

}  // namespace strutd::calibrate
