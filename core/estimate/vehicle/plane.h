#pragma once

#include <array>
#include <span>

#include "core/estimate/estimate.h"
#include "core/estimate/vehicle/truck.h"

namespace strutd::vehicle {

/// How far the body has sunk at a point: at x = 0 on the centre line, and from there by its tilt.
struct Plane {
  float sink_m = 0;
  float pitch_rad = 0;
  float roll_rad = 0;

  [[nodiscard]] float At(const Corner& corner) const {
    return sink_m - pitch_rad * corner.x_m + roll_rad * corner.right_m;
  }
};

/// A rigid body's corners lie in a plane. This finds it by weighted least squares.
class PlaneFit {
 public:
  /// `weights` are by corner, and positive.
  PlaneFit(std::span<const Corner> corners, const WheelValues& weights);

  [[nodiscard]] Plane Through(const WheelValues& sinks_m) const;
  /// The change of the plane for each metre that one corner sinks.
  [[nodiscard]] Plane PullOf(std::size_t corner) const;
  [[nodiscard]] float Weight(std::size_t corner) const { return weights_[corner]; }

 private:
  [[nodiscard]] Plane Solve(const std::array<float, 3>& sums) const;

  std::span<const Corner> corners_;
  WheelValues weights_;
  float total_ = 0;
  float mean_x_m_ = 0;
  float mean_right_m_ = 0;
  // The inverse of the corners' scatter about their mean.
  float per_xx_;
  float per_xy_;
  float per_yy_;
};

}  // namespace strutd::vehicle
