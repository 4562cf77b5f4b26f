#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/model/profile.h"
#include "core/monitor/interval.h"

namespace strutd::monitor {

/// How the body sits, worked out from pressures on the assumption that every strut holds the profile's gas.
/// The body is rigid and the ground on average flat, so the points at which the struts hold it must lie in
/// one plane. What they miss it by is the misfit.
/// @deprecated Read Estimate::vehicle.
class Stance {
 public:
  struct Corner {
    // Fixed. x is from the mean of the axles, and y is to the left.
    float x_m = 0;
    float y_m = 0;
    float empty_load_n = 0;

    float slow_pressure_pa = 0;  ///< Stands for the heat that the gas has had time to shed.

    float gas_length_m = 0;       ///< The gas's volume, as a height at the wheel.
    float extended_length_m = 0;  ///< The same, were the strut topped out.
    float support_n_per_pa = 0;   ///< On the body.
    float misfit_m = 0;           ///< Positive if the corner seems to have sunk below the plane.
  };

  explicit Stance(const Profile& profile);

  /// Takes a long interval.
  void Update(const Interval& interval);
  void Restart() { primed_ = false; }

  [[nodiscard]] std::span<const Corner> Corners() const { return corners_; }

  /// Misfit at one corner for each metre that another, or it itself, seems to sink.
  [[nodiscard]] float MisfitShare(std::size_t at, std::size_t sunk) const;

  /// What the struts carry beyond the empty body.
  [[nodiscard]] float PayloadN() const { return payload_n_; }
  /// Its moments about the empty body's centre of gravity, positive if it lies forward and to the left. What
  /// the body's tilt adds is taken out.
  [[nodiscard]] float ForwardMomentNm() const { return forward_moment_nm_; }
  [[nodiscard]] float LeftMomentNm() const { return left_moment_nm_; }

 private:
  const Profile* profile_;
  std::vector<Corner> corners_;
  float x_spread_m2_ = 0;
  float y_spread_m2_ = 0;
  bool primed_ = false;
  float payload_n_ = 0;
  float forward_moment_nm_ = 0;
  float left_moment_nm_ = 0;
};

}  // namespace strutd::monitor
