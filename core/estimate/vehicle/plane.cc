#include "core/estimate/vehicle/plane.h"

namespace strutd::vehicle {

PlaneFit::PlaneFit(std::span<const Corner> corners, const WheelValues& weights)
    : corners_(corners), weights_(weights) {
  for (std::size_t i = 0; i < corners.size(); ++i) {
    total_ += weights[i];
    mean_x_m_ += weights[i] * corners[i].x_m;
    mean_right_m_ += weights[i] * corners[i].right_m;
  }
  mean_x_m_ /= total_;
  mean_right_m_ /= total_;
  // Keeps the pitch defined if all axles are linked.
  float xx = 1e-4F * total_;
  float xy = 0;
  float yy = 0;
  for (std::size_t i = 0; i < corners.size(); ++i) {
    const float x_m = corners[i].x_m - mean_x_m_;
    const float right_m = corners[i].right_m - mean_right_m_;
    xx += weights[i] * x_m * x_m;
    xy += weights[i] * x_m * right_m;
    yy += weights[i] * right_m * right_m;
  }
  const float per_determinant = 1 / (xx * yy - xy * xy);
  per_xx_ = yy * per_determinant;
  per_xy_ = -xy * per_determinant;
  per_yy_ = xx * per_determinant;
}

Plane PlaneFit::Solve(const std::array<float, 3>& sums) const {
  const float pitch_rad = -per_xx_ * sums[1] - per_xy_ * sums[2];
  const float roll_rad = per_xy_ * sums[1] + per_yy_ * sums[2];
  return {sums[0] / total_ + pitch_rad * mean_x_m_ - roll_rad * mean_right_m_, pitch_rad, roll_rad};
}

Plane PlaneFit::Through(const WheelValues& sinks_m) const {
  std::array<float, 3> sums{};
  for (std::size_t i = 0; i < corners_.size(); ++i) {
    const float weighted_m = weights_[i] * sinks_m[i];
    sums[0] += weighted_m;
    sums[1] += weighted_m * (corners_[i].x_m - mean_x_m_);
    sums[2] += weighted_m * (corners_[i].right_m - mean_right_m_);
  }
  return Solve(sums);
}

Plane PlaneFit::PullOf(std::size_t corner) const {
  const float weight = weights_[corner];
  return Solve({weight, weight * (corners_[corner].x_m - mean_x_m_),
                weight * (corners_[corner].right_m - mean_right_m_)});
}

}  // namespace strutd::vehicle
