#include "core/calibrate/drive_fit.h"

#include <fmt/format.h>

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>

#include "core/calibrate/drive_balance.h"
#include "core/calibrate/drive_unknowns.h"
#include "core/calibrate/least_squares.h"
#include "core/input_error.h"
#include "core/model/gas.h"

namespace strutd::calibrate {
namespace {

constexpr int kRounds = 4;
constexpr double kFirstErrorShare = 0.01;
// Blocks overlap, and friction holds its error for several of them, so about this many make one observation.
constexpr double kBlocksPerObservation = 5;
constexpr double kOutlierSd = 2;
constexpr double kToppedOutShare = 0.02;  // Of the stroke. The stop's force is unknown there.
constexpr double kToppedOutWeight = 0.03;
// A load's centre varies by this much: forward, aside and up.
constexpr std::array<double, 3> kPayloadScatterM = {0.3, 0.15, 0.15};
constexpr double kEmptyMassShare = 0.002;    // How well the empty mass is known.
constexpr double kEmptyScatterShare = 0.02;  // Of the empty mass: fuel and mud, which scatter as a load does.
constexpr double kHeaviestEmptyShare = 0.35;  // Of the rated payload, by the unfitted levers.
constexpr double kRideHeightShare = 0.03;     // Of the stroke.
constexpr double kLevelMps2 = 0.3;
constexpr double kDeterminedSd = 0.7;  // The data must narrow a figure to this share of a guess's spread.
constexpr double kAbsurdSd = 3.5;

using Shares = std::array<double, DriveBalance::kEquations>;

double MeanOver(const std::vector<DriveLeg>& legs, auto value_of) {
  double sum = 0;
  double count = 0;
  for (const DriveLeg& leg : legs) {
    for (const DriveBlock& block : leg) {
      if (const double value = value_of(block); !std::isnan(value)) sum += value, ++count;
    }
  }
  return count > 0 ? sum / count : kMissing;
}

/// Gives every block all its signals, and returns which balances the log can test.
std::array<bool, DriveBalance::kEquations> CompleteSignals(std::vector<DriveLeg>& legs) {
  const auto is_sent = [&](double DriveBlock::*signal) {
    return MeanOver(legs, [signal](const DriveBlock& block) { return std::isnan(block.*signal) ? 0 : 1; }) >
           0.5;
  };
  const bool has_x = is_sent(&DriveBlock::accel_x_mps2);
  const bool has_y = is_sent(&DriveBlock::accel_y_mps2);
  const auto zero_if_missing = [](double& value) { value = std::isnan(value) ? 0 : value; };
  for (DriveLeg& leg : legs) {
    std::erase_if(leg, [&](const DriveBlock& block) {
      return (has_x && std::isnan(block.accel_x_mps2)) || (has_y && std::isnan(block.accel_y_mps2));
    });
    for (DriveBlock& block : leg) {
      if (!has_x) block.accel_x_mps2 = block.speed_gain_mps2 = 0;
      for (double* value : {&block.accel_y_mps2, &block.speed_mps, &block.yaw_rate_radps,
                            &block.speed_gain_mps2, &block.yaw_gain_radps2})
        zero_if_missing(*value);
    }
  }
  std::erase_if(legs, [](const DriveLeg& leg) { return leg.empty(); });
  // The vertical accelerometer's bias would pass for mass, so its mean is held to what gravity leaves on the
  // slope.
  const auto normal_mps2 = [has_y](const DriveBlock& block) {
    const double slope_mps2 =
        std::hypot(block.accel_x_mps2 - block.speed_gain_mps2,
                   has_y ? block.accel_y_mps2 - block.speed_mps * block.yaw_rate_radps : 0);
    return std::sqrt(std::max(kGravityMps2 * kGravityMps2 - slope_mps2 * slope_mps2, 1.0));
  };
  const double bias_mps2 =
      MeanOver(legs, [&](const DriveBlock& block) { return block.accel_z_mps2 - normal_mps2(block); });
  for (DriveLeg& leg : legs) {
    for (DriveBlock& block : leg)
      block.accel_z_mps2 =
          std::isnan(block.accel_z_mps2) ? normal_mps2(block) : block.accel_z_mps2 - bias_mps2;
  }
  return {true, has_x, has_y};
}

/// The front struts rise under forward force, and the outer one is pressed in a bend. Throws if the log says
/// otherwise.
void CheckSigns(const std::vector<DriveLeg>& legs) {
  const auto check = [&](const char* name, double DriveBlock::*signal, double left_sign, double right_sign) {
    double products = 0;
    double signal_squares = 0;
    double pressure_squares = 0;
    for (const DriveLeg& leg : legs) {
      for (std::size_t block = 1; block < leg.size(); ++block) {
        const double signal_step = leg[block].*signal - leg[block - 1].*signal;
        const double pressure_step = left_sign * (leg[block].pressure_pa[0] - leg[block - 1].pressure_pa[0]) +
                                     right_sign * (leg[block].pressure_pa[1] - leg[block - 1].pressure_pa[1]);
        products += signal_step * pressure_step;
        signal_squares += signal_step * signal_step;
        pressure_squares += pressure_step * pressure_step;
      }
    }
    constexpr double kClearCorrelation = 0.3;
    if (products >= -kClearCorrelation * std::sqrt(signal_squares * pressure_squares)) return;
    throw InputError(
        fmt::format("{} runs against the pressures; check the signs (x forward, y left) and the order of the "
                    "pressure columns",
                    name));
  };
  check("accel_x", &DriveBlock::accel_x_mps2, -1, -1);
  check("the lateral acceleration", &DriveBlock::accel_y_mps2, -1, 1);
}

class DriveProblem {
 public:
  DriveProblem(const Profile& profile, std::vector<DriveLeg> legs)
      : legs_(std::move(legs)), tested_(CompleteSignals(legs_)) {
    if (legs_.empty())
      throw InputError("the log has no stretch of more than 10 s of driving with the body down");
    CheckSigns(legs_);
    error_shares_.fill(kFirstErrorShare);
    double lightest_kg = std::numeric_limits<double>::infinity();
    for (std::size_t leg = 0; leg < legs_.size(); ++leg) {
      weights_.resize(weights_.size() + legs_[leg].size(), 1);
      double sprung_kg = 0;
      for (const double support_n : MeanSupportsN(profile, legs_[leg]))
        sprung_kg += 2 * support_n / kGravityMps2;
      if (sprung_kg < lightest_kg) lightest_kg = sprung_kg, empty_leg_ = leg;
    }
    if (std::abs(lightest_kg - profile.body.mass_kg) >
        std::max(kHeaviestEmptyShare * profile.payload.rated_kg, 0.2 * profile.body.mass_kg)) {
      throw InputError(fmt::format(
          "at its lightest the log weighs {:.0f} kg on the struts, and the profile's empty body {:.0f} kg; "
          "the log must include empty driving, and rod_m and the masses must be right",
          lightest_kg, profile.body.mass_kg));
    }
  }

  /// Each error over its standard deviation. It also notes each block's errors, for Reweigh().
  std::vector<double> Residuals(const Profile& truck) {
    std::vector<double> residuals;
    outcomes_.clear();
    const std::vector<double> empty_support_n = MeanSupportsN(truck, legs_[empty_leg_]);
    for (std::size_t leg = 0; leg < legs_.size(); ++leg) {
      std::vector<DriveBalance> balances;
      for (const DriveBlock& block : legs_[leg]) balances.push_back(BalanceOf(truck, empty_support_n, block));
      AddLeg(truck, balances, leg == empty_leg_, residuals);
    }
    AddRideHeights(truck, residuals);
    return residuals;
  }

  /// The median error of each balance in the last Residuals(), scaled to a standard deviation.
  [[nodiscard]] Shares TypicalErrors() const {
    Shares typical{};
    for (std::size_t equation = 0; equation < typical.size(); ++equation) {
      std::vector<double> errors;
      for (const Outcome& outcome : outcomes_) errors.push_back(std::abs(outcome.errors[equation]));
      std::ranges::nth_element(errors, errors.begin() + std::ssize(errors) / 2);
      typical[equation] = std::max(1.48 * errors[errors.size() / 2], 1e-4);
    }
    return typical;
  }

  /// Takes the errors' size from the last Residuals(), and weighs down potholes and end stops (Cauchy's
  /// loss).
  void Reweigh() {
    error_shares_ = TypicalErrors();
    for (std::size_t block = 0; block < outcomes_.size(); ++block) {
      double squares = 0;
      for (std::size_t equation = 0; equation < error_shares_.size(); ++equation) {
        squares += std::pow(outcomes_[block].errors[equation] / (kOutlierSd * error_shares_[equation]), 2);
      }
      weights_[block] = (outcomes_[block].topped_out ? kToppedOutWeight : 1) /
                        std::sqrt(1 + squares / error_shares_.size());
    }
  }

  [[nodiscard]] bool Tests(std::size_t equation) const { return tested_[equation]; }
  [[nodiscard]] std::string Summary() const {
    return fmt::format("fitted to {} s of driving in {} legs between stops", weights_.size(), legs_.size());
  }

 private:
  struct Outcome {
    Shares errors{};
    bool topped_out = false;
  };

  static std::vector<double> MeanSupportsN(const Profile& truck, const DriveLeg& leg) {
    std::vector<double> supports_n(truck.axles.size());
    for (const DriveBlock& block : leg) {
      for (std::size_t wheel = 0; wheel < truck.WheelCount(); ++wheel) {
        supports_n[wheel / 2] += SupportN(truck, wheel, block.pressure_pa[wheel]) / (2.0 * leg.size());
      }
    }
    return supports_n;
  }

  /// The leg's payload is linear, so it is solved for here and the search need not know of it.
  void AddLeg(const Profile& truck, const std::vector<DriveBalance>& balances, bool empty,
              std::vector<double>& residuals) {
    const double empty_kg = truck.EmptyMassKg();
    double payload_kg = 0;
    Shares sizes{};
    for (const DriveBalance& balance : balances) {
      payload_kg += (balance.mass_kg - empty_kg) / balances.size();
      for (std::size_t equation = 0; equation < sizes.size(); ++equation)
        sizes[equation] += balance.size[equation] / balances.size();
    }
    const double scattered_kg = (empty ? 0 : std::max(payload_kg, 0.0)) + kEmptyScatterShare * empty_kg;
    const Eigen::Vector4d scatter(empty ? kEmptyMassShare * empty_kg : 10 * empty_kg,
                                  scattered_kg * kPayloadScatterM[0], scattered_kg * kPayloadScatterM[1],
                                  scattered_kg * kPayloadScatterM[2]);
    const std::size_t first = outcomes_.size();
    const auto for_each_equation = [&](auto visit) {
      for (std::size_t block = 0; block < balances.size(); ++block) {
        for (std::size_t equation = 0; equation < sizes.size(); ++equation) {
          if (!tested_[equation]) continue;
          const Eigen::Vector4d row =
              Eigen::Vector4d(balances[block].by_payload[equation].data()).cwiseProduct(scatter) /
              sizes[equation];
          visit(outcomes_[first + block].errors[equation], row,
                balances[block].unexplained[equation] / sizes[equation],
                weights_[first + block] / (error_shares_[equation] * std::sqrt(kBlocksPerObservation)));
        }
      }
    };
    for (const DriveBalance& balance : balances)
      outcomes_.push_back({{}, balance.least_travel_share < kToppedOutShare});
    Eigen::Matrix4d normal = Eigen::Matrix4d::Identity();
    Eigen::Vector4d projected = Eigen::Vector4d::Zero();
    for_each_equation([&](double& /*error*/, const Eigen::Vector4d& row, double share, double weight) {
      normal += weight * weight * row * row.transpose();
      projected += weight * weight * share * row;
    });
    const Eigen::Vector4d payload = normal.llt().solve(projected);
    residuals.insert(residuals.end(), payload.begin(), payload.end());
    for_each_equation([&](double& error, const Eigen::Vector4d& row, double share, double weight) {
      error = share - row.dot(payload);
      residuals.push_back(weight * error);
    });
  }

  /// A workshop sets the ride height at the charging temperature, on the level.
  void AddRideHeights(const Profile& truck, std::vector<double>& residuals) const {
    for (std::size_t axle = 0; axle < truck.axles.size(); ++axle) {
      double sum_pa = 0;
      double weight_sum = 0;
      for (const DriveBlock& block : legs_[empty_leg_]) {
        const double weight = 1 / (1 + std::pow(block.accel_x_mps2 / kLevelMps2, 4));
        sum_pa += weight * (block.pressure_pa[2 * axle] + block.pressure_pa[2 * axle + 1]) / 2;
        weight_sum += weight;
      }
      const Strut& strut = truck.StrutOf(2 * axle);
      const double travel_m =
          SettledTravelM(strut, truck.oil, sum_pa / weight_sum, strut.charge_temperature_c);
      residuals.push_back((travel_m - truck.axles[axle].static_travel_m) /
                          (kRideHeightShare * strut.stroke_m));
    }
  }

  std::vector<DriveLeg> legs_;
  std::array<bool, DriveBalance::kEquations> tested_;
  std::size_t empty_leg_ = 0;
  Shares error_shares_{};
  std::vector<double> weights_;    // By block, through all legs.
  std::vector<Outcome> outcomes_;  // Likewise.
};

}  // namespace

Calibration FitToDriving(const Profile& profile, std::vector<DriveLeg> legs) {
  if (profile.IsBench())
    throw InputError(fmt::format("profile {} is a strut on a bench, which does not drive", profile.name));
  DriveProblem problem(profile, std::move(legs));
  const std::vector<DriveUnknown> unknowns = ListDriveUnknowns(profile);
  const Residuals residuals = [&](const std::vector<double>& values) {
    return problem.Residuals(TruckWith(profile, unknowns, values));
  };
  residuals(std::vector<double>(unknowns.size()));
  const Shares errors_before = problem.TypicalErrors();

  // All unknowns stay in the fit, so that the doubt of each counts in the others' deviations.
  Solution solution;
  for (int round = 0; round < kRounds; ++round) {
    if (round > 0) problem.Reweigh();
    solution = FitDetermined(
        std::vector<Unknown>(unknowns.size(), {.max_sd = std::numeric_limits<double>::infinity()}),
        residuals);
    residuals(ValuesOf(solution));
  }

  Calibration calibration;
  calibration.notes = {
      problem.Summary() +
      "; the lightest is taken to be the empty mass, so carry-back on it would bias levers and heights"};
  constexpr std::array kBalanceNames = {"balance of weight, %", "balance of pitch, %", "balance of roll, %"};
  for (std::size_t equation = 0; equation < kBalanceNames.size(); ++equation) {
    if (!problem.Tests(equation)) continue;
    calibration.errors.push_back(
        {kBalanceNames[equation], 100 * errors_before[equation], 100 * problem.TypicalErrors()[equation]});
  }
  for (std::size_t index = 0; index < unknowns.size(); ++index) {
    const DriveUnknown& unknown = unknowns[index];
    const Solved solved = solution[index].value_or(Solved{0, 1});
    const double value = unknown.before + unknown.step * solved.value;
    for (const std::vector<std::string>& key : unknown.keys) {
      if (std::abs(solved.value) > kAbsurdSd) {
        throw InputError(
            fmt::format("the log would make {} {:.4g} where the profile has {:.4g}; check the order of the "
                        "pressure columns, and "
                        "the accelerations' signs (x forward, y left) and units",
                        fmt::join(key, "."), value, unknown.before));
      }
      calibration.values.push_back(
          {key, unknown.before, value,
           solved.sd < kDeterminedSd ? std::optional(solved.sd * unknown.step) : std::nullopt,
           unknown.remedy});
    }
  }
  // The dump body is a part of the body, and no balance parts the two, so its height keeps its proportion.
  if (const CalibratedValue body = calibration.values.front(); body.sd && profile.dump_body) {
    const double scale = profile.dump_body->cg_height_m / body.before;
    calibration.values.insert(
        calibration.values.begin() + 1,
        {{"dump_body", "cg_height_m"}, scale * body.before, scale * body.after, scale * *body.sd, ""});
  }
  calibration.notes.emplace_back(
      "driving does not show inertias, tyre stiffness, damping, friction or the hinge's place; they are left "
      "alone");
  return calibration;
}

}  // namespace strutd::calibrate
