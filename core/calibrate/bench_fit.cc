#include "core/calibrate/bench_fit.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/calibrate/bench_model.h"
#include "core/calibrate/least_squares.h"

namespace strutd::calibrate {
namespace {

// A record repeats its cycle, and with it the model's error, so more samples do not make it surer. Each of
// its force and travel counts as this many independent readings.
constexpr double kReadingsPerRecord = 50;
// No rig measures better than this share of its range.
constexpr double kBestPrecision = 1e-4;
constexpr int kMaxWeightings = 5;
// A remaining force error above this share of the mean force means that the model does not suit the strut.
constexpr double kPoorFitShare = 0.05;

enum ValueGroup { kGasGroup, kHeatGroup, kOrificeGroup, kFrictionGroup };

// The unknown is the logarithm of a factor on the value, or on `least` if the profile has less.
struct StrutValue {
  std::vector<std::string> key;
  double& (*of)(Strut&);
  double least;
  Unknown unknown;
  const char* remedy;
};

std::vector<StrutValue> StrutValues(const Strut& strut) {
  // A hundredth of the gas force is typical of seals.
  const double seal_n = 0.01 * strut.charge_pressure_pa * strut.RodAreaM2();
  const char* const gas_remedy = "travel, over a good part of the stroke";
  return {
      {{"charge_volume_m3"},
       [](Strut& s) -> double& { return s.charge_volume_m3; },
       0,
       {0.05, kGasGroup, 2},
       gas_remedy},
      {{"charge_pressure_pa"},
       [](Strut& s) -> double& { return s.charge_pressure_pa; },
       0,
       {0.05, kGasGroup, 2},
       gas_remedy},
      {{"thermal_time_constant_s"},
       [](Strut& s) -> double& { return s.thermal_time_constant_s; },
       0,
       {0.2, kHeatGroup, 3},
       "travel, in cycles that last a few time constants"},
      {{"orifice", "loss_coefficient"},
       [](Strut& s) -> double& { return s.orifice.loss_coefficient; },
       0,
       {0.1, kOrificeGroup, 0},
       "force, at high speed"},
      {{"friction", "coulomb_n"},
       [](Strut& s) -> double& { return s.friction.coulomb_n; },
       seal_n / 10,
       {0.2, kFrictionGroup, 1},
       "force, at low speed"},
      {{"friction", "coulomb_n_per_pa"},
       [](Strut& s) -> double& { return s.friction.coulomb_n_per_pa; },
       seal_n / 10 / strut.charge_pressure_pa,
       {0.2, kFrictionGroup, 4},
       "force, at low speed and at several mean pressures"},
      {{"friction", "viscous_ns_per_m"},
       [](Strut& s) -> double& { return s.friction.viscous_ns_per_m; },
       seal_n,
       {0.2, kFrictionGroup, 5},
       "force, over a wide range of speeds"},
  };
}

Strut Adjusted(Strut strut, const std::vector<StrutValue>& values, const std::vector<double>& logarithms) {
  for (std::size_t index = 0; index < values.size(); ++index) {
    double& value = values[index].of(strut);
    value = std::max(value, values[index].least) * std::exp(logarithms[index]);
  }
  return strut;
}

struct BenchRms {
  double force_n = 0;  // NaN if it was not measured.
  double travel_m = 0;
};

BenchRms RmsErrors(const std::vector<BenchModel>& models, const Strut& strut, const Oil& oil,
                   BenchModel::Forces forces) {
  BenchModel::Errors all;
  for (const BenchModel& model : models) {
    const BenchModel::Errors errors = model.Compare(strut, oil, forces);
    all.force_n.insert(all.force_n.end(), errors.force_n.begin(), errors.force_n.end());
    all.travel_m.insert(all.travel_m.end(), errors.travel_m.begin(), errors.travel_m.end());
  }
  const auto rms = [](const std::vector<double>& errors) {
    return std::sqrt(std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0) /
                     static_cast<double>(errors.size()));
  };
  return {rms(all.force_n), rms(all.travel_m)};
}

std::vector<double> WeightedErrors(const std::vector<BenchModel>& models, const Strut& strut, const Oil& oil,
                                   const BenchRms& scatter) {
  std::vector<double> weighted;
  const auto append = [&](const std::vector<double>& errors, double sd) {
    const double weight =
        std::sqrt(std::min(1.0, kReadingsPerRecord / static_cast<double>(errors.size()))) / sd;
    for (const double error : errors) weighted.push_back(weight * error);
  };
  for (const BenchModel& model : models) {
    const BenchModel::Errors errors = model.Compare(strut, oil, BenchModel::Forces::kSliding);
    append(errors.force_n, scatter.force_n);
    append(errors.travel_m, scatter.travel_m);
  }
  return weighted;
}

// Force and travel are each weighted by their own scatter, which only a fit can tell. So this fits every
// value, again and again, until the scatter settles.
BenchRms FindScatter(const std::vector<BenchModel>& models, const Strut& start, const Oil& oil) {
  const std::vector<StrutValue> values = StrutValues(start);
  const std::vector<Unknown> all(values.size(), {.max_sd = INFINITY});
  BenchRms scatter = RmsErrors(models, start, oil, BenchModel::Forces::kSliding);
  Strut strut = start;
  for (int round = 0; round < kMaxWeightings; ++round) {
    const BenchRms previous = scatter;
    scatter.force_n =
        std::max(scatter.force_n, kBestPrecision * start.charge_pressure_pa * start.RodAreaM2());
    scatter.travel_m = std::max(scatter.travel_m, kBestPrecision * start.stroke_m);
    strut = Adjusted(strut, values, ValuesOf(FitDetermined(all, [&](const std::vector<double>& logarithms) {
                       return WeightedErrors(models, Adjusted(strut, values, logarithms), oil, scatter);
                     })));
    const BenchRms fitted = RmsErrors(models, strut, oil, BenchModel::Forces::kSliding);
    if (!(fitted.force_n < 0.9 * previous.force_n || fitted.travel_m < 0.9 * previous.travel_m)) break;
    scatter = fitted;
  }
  return scatter;
}

}  // namespace

Calibration FitStrut(const Profile& profile, const Strut& strut, const std::vector<BenchRecord>& records) {
  std::vector<BenchModel> models;
  double mean_pa = 0;
  for (const BenchRecord& record : records) {
    models.emplace_back(record, strut, profile.sensor);
    for (const BenchSample& sample : record.samples) {
      mean_pa += sample.pressure_pa / static_cast<double>(record.samples.size() * records.size());
    }
  }
  const std::vector<StrutValue> values = StrutValues(strut);
  std::vector<Unknown> unknowns(values.size());
  std::ranges::transform(values, unknowns.begin(), &StrutValue::unknown);
  const BenchRms scatter = FindScatter(models, strut, profile.oil);
  const Solution solution = FitDetermined(unknowns, [&](const std::vector<double>& logarithms) {
    return WeightedErrors(models, Adjusted(strut, values, logarithms), profile.oil, scatter);
  });

  Calibration calibration;
  Strut before = strut;
  Strut after = Adjusted(strut, values, ValuesOf(solution));
  for (std::size_t index = 0; index < values.size(); ++index) {
    const StrutValue& value = values[index];
    const std::optional<Solved>& solved = solution[index];
    if (!solved) value.of(after) = value.of(before);
    CalibratedValue& result = calibration.values.emplace_back(CalibratedValue{
        {"strut", strut.name}, value.of(before), value.of(after), std::nullopt, value.remedy});
    result.key.insert(result.key.end(), value.key.begin(), value.key.end());
    if (solved) result.sd = solved->sd * result.after;
  }

  const BenchRms old_rms = RmsErrors(models, before, profile.oil, BenchModel::Forces::kAll);
  const BenchRms new_rms = RmsErrors(models, after, profile.oil, BenchModel::Forces::kAll);
  if (!std::isnan(old_rms.force_n))
    calibration.errors.push_back({"force, N", old_rms.force_n, new_rms.force_n});
  if (!std::isnan(old_rms.travel_m))
    calibration.errors.push_back({"travel, mm", 1e3 * old_rms.travel_m, 1e3 * new_rms.travel_m});
  if (new_rms.force_n > kPoorFitShare * mean_pa * strut.RodAreaM2() ||
      new_rms.travel_m > kPoorFitShare * strut.stroke_m) {
    calibration.notes.push_back(
        fmt::format("the error is still over {:g} % of the mean force or the stroke; check that the channels "
                    "share a clock, and "
                    "the profile's low_pass_hz, diameters and check valve",
                    100 * kPoorFitShare));
  }
  return calibration;
}

}  // namespace strutd::calibrate
