#include "core/survey/road_profiler.h"

#include <algorithm>
#include <cmath>

#include "core/model/linkage.h"
#include "core/model/statics.h"

namespace strutd::survey {

RoadProfiler::RoadProfiler(const Profile& profile)
    : profile_(profile),
      per_ratio_(1 / MotionRatio(profile.axles.front(), profile.axles.front().static_travel_m)),
      tyre_m_per_n_(1 / profile.axles.front().tyre.stiffness_n_per_m) {}

inline float RoadProfiler::HighPass::Step(float input, float acceleration, float zeta, float w,
                                          float half_step_s) {
  const float h = half_step_s;
  // Apart, so that the division is shared by both sides and need not wait for the input.
  const float gain = 1 / (1 + w * h * (2 * zeta + w * h));
  const float x = gain * (input - level - h * (rate - h * acceleration));
  const float half_change = h * (w * w * x - acceleration);
  level += 2 * h * (2 * zeta * w * x + rate + half_change);
  rate += 2 * half_change;
  return x;
}

std::optional<std::array<float, 2>> RoadProfiler::Step(const Estimate& estimate, float speed_mps,
                                                       float step_s) {
  constexpr float kSteadyS = 2;
  constexpr float kReweighShare = 0.05F;
  // Below this a laden body rolls, and it pitches as the truck brakes. A slow truck measures shorter waves.
  constexpr float kLowestHz = 1;
  // A fourth-order Butterworth filter.
  constexpr float kFirstZeta = 0.924F;
  constexpr float kSecondZeta = 0.383F;

  const float step_m = speed_mps * step_s;
  if (speed_mps < kMinSpeedMps || step_m > kLongestWaveM / 4) {
    Break();
    return std::nullopt;
  }
  const bool starts = run_m_ == 0;
  const float payload_kg = estimate.payload_kg > 0 ? estimate.payload_kg : 0;
  if (!(std::abs(payload_kg - payload_kg_) * per_mass_ < kReweighShare)) {
    // A new weight is no step in the road.
    const float before_mps2 = BodyAccelerationMps2(estimate);
    Weigh(payload_kg);
    steady_mps2_ += BodyAccelerationMps2(estimate) - before_mps2;
  }
  const float body_mps2 = BodyAccelerationMps2(estimate);
  steady_mps2_ = starts ? body_mps2 : steady_mps2_ + (body_mps2 - steady_mps2_) * (step_s / kSteadyS);

  const float band_hz = speed_mps * (1 / kLongestWaveM);
  const float w = 2 * std::numbers::pi_v<float> * std::max(band_hz, kLowestHz);
  // By ISO 8608, the RMS height of a road's waves grows as the root of the longest.
  const float to_whole_band = band_hz < kLowestHz ? std::sqrt(kLowestHz / band_hz) : 1;
  std::array<float, 2> heights_m{};
  for (std::size_t side = 0; side < 2; ++side) {
    const float rise_m = estimate.travel_m[side] * per_ratio_ + estimate.load_n[side] * tyre_m_per_n_;
    auto& [first, second] = filters_[side];
    if (starts) filters_[side] = {HighPass{.level = rise_m}, HighPass{}};
    const float half_way_m = first.Step(rise_m, body_mps2 - steady_mps2_, kFirstZeta, w, step_s / 2);
    heights_m[side] = to_whole_band * second.Step(half_way_m, 0, kSecondZeta, w, step_s / 2);
  }
  run_m_ = std::isfinite(heights_m[0] + heights_m[1]) ? run_m_ + step_m : 0;
  return run_m_ > kLongestWaveM ? std::optional(heights_m) : std::nullopt;
}

void RoadProfiler::Weigh(float payload_kg) {
  const SprungMass sprung = SprungMassWith(profile_, payload_kg);
  double mass_kg = sprung.mass_kg;
  double moment_kg_m = sprung.mass_kg * sprung.x_m;
  double inertia_kg_m2 = sprung.pitch_inertia_kg_m2 + moment_kg_m * sprung.x_m;
  for (const Axle& axle : profile_.axles) {
    const double axle_kg = 2 * axle.unsprung_mass_kg;
    mass_kg += axle_kg;
    moment_kg_m += axle_kg * axle.x_m;
    inertia_kg_m2 += axle_kg * axle.x_m * axle.x_m;
  }
  payload_kg_ = payload_kg;
  per_mass_ = 1 / mass_kg;
  centre_x_m_ = moment_kg_m / mass_kg;
  per_moment_ = (profile_.axles.front().x_m - centre_x_m_) / (inertia_kg_m2 - moment_kg_m * centre_x_m_);
}

float RoadProfiler::BodyAccelerationMps2(const Estimate& estimate) const {
  float force_n = 0;
  float moment_nm = 0;
  for (std::size_t axle = 0; axle < profile_.axles.size(); ++axle) {
    const float load_n = estimate.load_n[2 * axle] + estimate.load_n[2 * axle + 1];
    force_n += load_n;
    moment_nm += load_n * (profile_.axles[axle].x_m - centre_x_m_);
  }
  return force_n * per_mass_ + moment_nm * per_moment_;
}

}  // namespace strutd::survey
