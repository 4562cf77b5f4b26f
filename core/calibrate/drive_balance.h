#pragma once

#include <array>
#include <vector>

#include "core/calibrate/drive_log.h"

namespace strutd::calibrate {

/// A moving truck's balance of weight, pitch moment and roll moment, about the ground under x = 0:
///
///   sum of load            = sum of m f_z
///   sum of load * x        = sum of m (x f_z - h f_x)
///   sum of load * (-y)     = sum of m (h f_y - y f_z)
///
/// Loads come from the pressures and the linkages, the specific force f from the accelerometers, and the
/// heights h fall as struts and tyres sink. The payload is unknown but enters linearly, so each equation is
/// left as
///   unexplained = by_payload . (mass, mass * forward, mass * left, mass * up),  from where the profile puts
///   it.
struct DriveBalance {
  static constexpr std::size_t kEquations = 3;
  static constexpr std::size_t kPayloadTerms = 4;

  std::array<double, kEquations> unexplained{};
  std::array<std::array<double, kPayloadTerms>, kEquations> by_payload{};
  /// The size of the measured forces and moments. Their errors, mostly friction, are in proportion to it.
  std::array<double, kEquations> size{};
  double mass_kg = 0;
  double forward_mps2 = 0;
  double least_travel_share = 1;  ///< Of any strut at any instant.
};

/// `empty_support_n` is, by axle, what a strut holds up on the empty truck. `block` has all its
/// accelerations.
[[nodiscard]] DriveBalance BalanceOf(const Profile& truck, const std::vector<double>& empty_support_n,
                                     const DriveBlock& block);

/// What a settled strut holds up at the wheel.
[[nodiscard]] double SupportN(const Profile& truck, std::size_t wheel, double pressure_pa);

}  // namespace strutd::calibrate
