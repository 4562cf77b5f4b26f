#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/sim/random.h"
#include "core/sim/scenario.h"

namespace strutd::sim {

struct RoadPoint {
  double height_m = 0;
  double slope = 0;
};

/// Two endless wheel tracks, laid as the truck advances. Each has the ISO 8608 spectrum
///   G(n) = roughness (n / 0.1)^-2
/// down to 0.011 cycles a metre. They share their long waves and differ in their short ones.
class Road {
 public:
  struct Layout {
    double wheelbase_m = 0;       ///< How far back from the newest point the road is remembered.
    double contact_length_m = 0;  ///< A tyre feels the mean height over this length.
    double lap_m = 0;             ///< The potholes recur after this distance; 0 if they do not.
  };

  Road(const Scenario& scenario, const Layout& layout);

  /// Lays the road as far as the front axle, which starts at 0 and never goes back.
  void ExtendTo(double distance_m);

  /// Side 0 is the left. The distance lies within a wheelbase behind the front axle.
  [[nodiscard]] RoadPoint At(double distance_m, std::size_t side) const;

 private:
  using Heights = std::array<double, 2>;

  void LayPoint();
  [[nodiscard]] double PotholeDepthM(double distance_m, Side side) const;
  /// Standard deviation of the rise from one point to the next.
  [[nodiscard]] double WalkStepM(double distance_m) const;

  std::vector<Pothole> potholes_;
  std::vector<RoughStretch> rough_stretches_;
  double lap_m_;
  double start_m_;  ///< Distance of point 0.
  double roughness_m3_;
  Random random_;
  double shared_walk_m_ = 0;
  double long_waves_m_ = 0;
  Heights short_waves_m_{};
  std::vector<Heights> contact_patch_;  ///< A ring of the newest bare heights.
  std::vector<Heights> points_;         ///< A ring whose size is a power of two.
  std::uint64_t laid_ = 0;
};

}  // namespace strutd::sim
