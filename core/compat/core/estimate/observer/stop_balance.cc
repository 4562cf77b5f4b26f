#include "core/estimate/observer/stop_balance.h"

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>

#include "core/estimate/observer/tolerances.h"

namespace strutd::observer {
namespace {

/// Keeps the plane defined when too few struts are free.
constexpr double kLeastBelief = 1e-3;

Eigen::Vector3d PlaneTerms(const BalancedWheel& wheel) { return {1, wheel.arm_m, wheel.across_m}; }
Eigen::Vector2d BalanceTerms(const BalancedWheel& wheel) { return {1, wheel.arm_m}; }

}  // namespace

// Least squares in the plane p:  sum(belief (p . terms - sink)^2) / unevenness^2 + r' C^-1 r,  where r is the
// shortfall that the stops leave, and C its covariance. A wheel that would pass a bound is held there, and
// the rest are solved again.
void BalanceSupports(std::span<BalancedWheel> wheels, Shortfall shortfall) {
  Eigen::Matrix3d fit = Eigen::Matrix3d::Zero();
  Eigen::Vector3d fitted = Eigen::Vector3d::Zero();
  for (const BalancedWheel& wheel : wheels) {
    const Eigen::Vector3d terms = PlaneTerms(wheel);
    const double weight = std::max<double>(wheel.belief, kLeastBelief) / (kUnevennessM * kUnevennessM);
    fit += weight * terms * terms.transpose();
    fitted += weight * wheel.sink_m * terms;
  }

  Eigen::Vector2d missing(shortfall.force_n, shortfall.moment_nm);
  const Eigen::Vector2d spread(1 + shortfall.force_spread_n, 1 + shortfall.moment_spread_nm);
  while (true) {
    Eigen::Matrix2d covariance = spread.cwiseAbs2().asDiagonal();
    Eigen::Matrix<double, 2, 3> response = Eigen::Matrix<double, 2, 3>::Zero();
    Eigen::Vector2d wanted = missing;
    for (const BalancedWheel& wheel : wheels) {
      const Eigen::Vector2d terms = BalanceTerms(wheel);
      covariance += wheel.variance_n2 * terms * terms.transpose();
      response += wheel.stop_stiffness_n_per_m * terms * PlaneTerms(wheel).transpose();
      wanted += wheel.stop_stiffness_n_per_m * wheel.sink_m * terms;
    }
    const Eigen::Matrix2d precision = covariance.inverse();
    const Eigen::Matrix<double, 3, 2> pull = response.transpose() * precision;
    const Eigen::Matrix3d normal = fit + pull * response;
    const Eigen::Vector3d plane = normal.inverse() * (fitted + pull * wanted);
    const Eigen::Vector2d remainder = precision * (wanted - response * plane);

    // One wheel's bound can free another, so only the worst is held in each round.
    BalancedWheel* worst = nullptr;
    float worst_excess_n = 0;
    for (BalancedWheel& wheel : wheels) {
      if (wheel.stop_stiffness_n_per_m == 0 && wheel.variance_n2 == 0) continue;
      const auto free_n =
          static_cast<float>(wheel.stop_stiffness_n_per_m * (PlaneTerms(wheel).dot(plane) - wheel.sink_m) +
                             wheel.variance_n2 * BalanceTerms(wheel).dot(remainder));
      wheel.correction_n = std::clamp(free_n, wheel.lowest_n, wheel.highest_n);
      if (const float excess_n = std::abs(free_n - wheel.correction_n); excess_n > worst_excess_n) {
        worst_excess_n = excess_n;
        worst = &wheel;
      }
    }
    if (worst == nullptr) return;
    worst->stop_stiffness_n_per_m = worst->variance_n2 = 0;
    missing -= worst->correction_n * BalanceTerms(*worst);
  }
}

}  // namespace strutd::observer
