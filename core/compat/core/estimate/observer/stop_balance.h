#pragma once

#include <span>

/// @deprecated The observer has a vehicle filter in its place.
namespace strutd::observer {

/// One wheel, as the balance sees it.
struct BalancedWheel {
  float arm_m = 0;     ///< Forward of the centre of gravity.
  float across_m = 0;  ///< Right of the centre line.
  float sink_m = 0;    ///< How far its corner of the body has sunk, if pressure tells the whole load.
  /// How far that is believed: 1 for a strut that moves freely, 0 for one that is on a stop or unseen.
  float belief = 1;
  /// On a stop only the tyre gives, so the support changes by this for each metre that the body sinks
  /// further.
  float stop_stiffness_n_per_m = 0;
  /// For an unseen wheel, the variance of the support that it has been given.
  float variance_n2 = 0;
  float lowest_n = 0;  ///< Bounds of the correction.
  float highest_n = 0;
  float correction_n = 0;  ///< The result.
};

/// By how much the supports fall short of the body's weight and its moment, and the spread of each in
/// ordinary driving.
struct Shortfall {
  double force_n = 0;
  double moment_nm = 0;
  double force_spread_n = 0;
  double moment_spread_nm = 0;
};

/// Finds the body's height, pitch and roll that best fit both the free struts and the balance, and from them
/// the load on each stop. Unseen wheels take up what remains. It uses up the wheels' stiffnesses and
/// variances.
void BalanceSupports(std::span<BalancedWheel> wheels, Shortfall shortfall);

}  // namespace strutd::observer
