#include "core/sim/road.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

namespace strutd::sim {
namespace {

constexpr double kRoadSpacingM = 0.1;
constexpr double kRunUpM = 30;  // Lets the filters forget that they began level.
constexpr double kReferenceCyclesPerM = 0.1;
// First-order corners, as the share by which a filter relaxes from one point to the next.
constexpr double kLongestWaveRelaxation = 2 * std::numbers::pi * 0.011 * kRoadSpacingM;
constexpr double kSharedWaveRelaxation = 2 * std::numbers::pi * 0.05 * kRoadSpacingM;

}  // namespace

Road::Road(const Scenario& scenario, const Layout& layout)
    : potholes_(scenario.potholes),
      rough_stretches_(scenario.rough_stretches),
      lap_m_(layout.lap_m),
      start_m_(-layout.wheelbase_m - kRunUpM),
      roughness_m3_(scenario.roughness_m3),
      random_(scenario.seed, Random::Stream::kRoad),
      contact_patch_(std::max(1L, std::lround(layout.contact_length_m / kRoadSpacingM))),
      points_(std::bit_ceil(static_cast<std::size_t>(layout.wheelbase_m / kRoadSpacingM) + 8)) {
  ExtendTo(0);
}

void Road::ExtendTo(double distance_m) {
  const auto needed = static_cast<std::uint64_t>((distance_m - start_m_) / kRoadSpacingM) + 3;
  while (laid_ < needed) LayPoint();
}

RoadPoint Road::At(double distance_m, std::size_t side) const {
  const double position = (distance_m - start_m_) * (1 / kRoadSpacingM);
  const auto index = static_cast<std::int64_t>(position);
  const std::size_t mask = points_.size() - 1;
  const double behind_m = points_[index & mask][side];
  const double rise_m = points_[(index + 1) & mask][side] - behind_m;
  return {behind_m + rise_m * (position - static_cast<double>(index)), rise_m * (1 / kRoadSpacingM)};
}

void Road::LayPoint() {
  // The bare road is laid half a contact patch ahead, so that the mean is centred on the hub.
  const auto patch_points = static_cast<double>(contact_patch_.size());
  const double distance_m = start_m_ + (static_cast<double>(laid_) + (patch_points - 1) / 2) * kRoadSpacingM;
  const double walk_step_m = WalkStepM(distance_m);

  // A low-passed walk that both tracks share, and a high-passed one of each track's own: their spectra add up
  // to that of one walk.
  shared_walk_m_ += walk_step_m * random_.Normal() - kLongestWaveRelaxation * shared_walk_m_;
  long_waves_m_ += kSharedWaveRelaxation * (shared_walk_m_ - long_waves_m_);

  for (std::size_t side = 0; side < 2; ++side) {
    short_waves_m_[side] += walk_step_m * random_.Normal() - kSharedWaveRelaxation * short_waves_m_[side];
    contact_patch_[laid_ % contact_patch_.size()][side] =
        long_waves_m_ + short_waves_m_[side] -
        PotholeDepthM(distance_m, side == 0 ? Side::kLeft : Side::kRight);
    double sum_m = 0;
    for (const Heights& heights : contact_patch_) sum_m += heights[side];
    points_[laid_ & (points_.size() - 1)][side] = sum_m / patch_points;
  }
  ++laid_;
}

double Road::WalkStepM(double distance_m) const {
  if (lap_m_ > 0) distance_m = std::fmod(distance_m, lap_m_);
  double roughness_m3 = roughness_m3_;
  for (const RoughStretch& stretch : rough_stretches_) {
    if (distance_m >= stretch.from_m && distance_m < stretch.to_m) roughness_m3 = stretch.roughness_m3;
  }
  // A random walk that gains the variance s a metre has the one-sided spectrum s / (2 pi^2 n^2).
  return std::numbers::pi * kReferenceCyclesPerM * std::sqrt(2 * roughness_m3 * kRoadSpacingM);
}

double Road::PotholeDepthM(double distance_m, Side side) const {
  if (lap_m_ > 0) distance_m = std::fmod(distance_m, lap_m_);
  double depth_m = 0;
  for (const Pothole& hole : potholes_) {
    const double across = (distance_m - hole.distance_m) / hole.length_m;
    if (across > 0 && across < 1 && (hole.side == side || hole.side == Side::kBoth)) {
      depth_m += hole.depth_m * (1 - std::cos(2 * std::numbers::pi * across)) / 2;
    }
  }
  return depth_m;
}

}  // namespace strutd::sim
