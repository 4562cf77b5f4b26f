#pragma once

#include <memory>

#include "core/estimate/vehicle/vehicle_filter.h"

namespace strutd::vehicle {

/// Runs the vehicle filter behind a method that works its loads out itself, so that the monitors find the
/// same state whatever the method. It leaves the loads alone.
class Follower {
 public:
  Follower(const std::shared_ptr<const Profile>& profile, double period_s);

  void Restart();
  /// Call it for each sample, once `out` has its struts' forces and travels.
  void Step(Estimate& out);

  [[nodiscard]] VehicleFilter& Filter() { return filter_; }

 private:
  std::shared_ptr<const Truck> truck_;
  int samples_per_step_;
  int until_step_ = 1;
  InputMeans inputs_;
  Readings sums_{};
  VehicleFilter filter_;
};

}  // namespace strutd::vehicle
