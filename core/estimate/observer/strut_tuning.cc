#include "core/estimate/observer/strut_tuning.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/estimate/observer/tolerances.h"
#include "core/model/gas.h"
#include "core/model/nitrogen.h"
#include "core/model/strut.h"
#include "core/vector_code.h"

namespace strutd::observer {
namespace {

constexpr float kRoughnessMemoryS = 1;
/// The smoother applies today's gains to innovations that yesterday's left behind, so gains must change
/// slowly.
constexpr float kMaxRetuningPerS = 1.5F;

}  // namespace

void SettleStrut(const ObserverModel& model, ObserverState& state, std::size_t lane, float pressure_pa,
                 float temperature_c) {
  const std::size_t index = lane / kBlockWheels;
  const std::size_t i = lane % kBlockWheels;
  const StrutConstants& strut = model.struts[index];
  BlockState& block = state.blocks[index];
  const double temperature_k = temperature_c + kZeroCelsiusK;
  block.temperature_k[i] = temperature_k;
  block.density[i] = std::min(NitrogenDensityKgM3(pressure_pa, temperature_k) / nitrogen::kDensityScaleKgM3,
                              nitrogen::kMaxScaledDensity);
  block.void_m3[i] = 0;
  block.tuning[i] = 0;
  block.trust[i] = 1;
  state.smoother.sparse.Release(lane);

  const float column_m = strut.gas_column_m[i] / block.density[i];
  const float travel_m = strut.full_column_m[i] + strut.oil_m_per_pa[i] * pressure_pa - column_m;
  for (Lanes& row : block.filter_m) row[i] = 0;
  block.filter_m[0][i] = travel_m;
  for (std::size_t age = 0; age < model.window; ++age) {
    PastSample& past = state.smoother.past[index * model.window + age];
    past.reading_m[i] = past.predicted_m[0][i] = travel_m;
    past.predicted_m[1][i] = past.predicted_m[2][i] = 0;
    past.stiffness_pa_per_m[i] =
        1.4F * pressure_pa / column_m;  // An ideal gas will do until the next sample.
  }
  for (std::size_t age = 0; age < 2 * model.window; ++age)
    state.smoother.innovations_m[index * 2 * model.window + age][i] = 0;
}

void SetOilTemperature(const ObserverModel& model, ObserverState& state, float temperature_c) {
  const Profile& profile = model.GetProfile();
  for (std::size_t wheel = 0; wheel < model.wheel_count; ++wheel) {
    const FlowPaths paths = FlowPathsAt(profile.StrutOf(wheel), profile.oil, temperature_c);
    FlowLanes& flow = state.blocks[wheel / kBlockWheels].flow;
    const std::size_t i = wheel % kBlockWheels;
    flow.laminar[0][i] = paths.laminar_extension_pa_s_per_m3;
    flow.laminar[1][i] = paths.laminar_compression_pa_s_per_m3;
    flow.quadratic[0][i] = paths.quadratic_extension_kg_per_m7;
    flow.quadratic[1][i] = paths.quadratic_compression_kg_per_m7;
    flow.inertance[i] = (paths.inertance_extension_kg_per_m4 + paths.inertance_compression_kg_per_m4) / 2;
    flow.clearance[i] = paths.clearance_m3_per_pa_s;
  }
}

STRUTD_HOT void TuneSmoothers(const ObserverModel& model, ObserverState& state) {
  const Profile& profile = model.GetProfile();
  const float per_sample = 1 / static_cast<float>(model.slow_step_samples);
  const float interval_s = static_cast<float>(model.slow_step_samples) * model.period_s;
  const float max_factor = 1 + kMaxRetuningPerS * interval_s;
  for (std::size_t wheel = 0; wheel < model.wheel_count; ++wheel) {
    const AxleModel& axle = model.axles[wheel / 2];
    const std::size_t index = wheel / kBlockWheels;
    const std::size_t i = wheel % kBlockWheels;
    BlockState& block = state.blocks[index];
    const float noise_m = model.noise_pa / state.StiffnessPaPerM(model, wheel);

    const float acceleration_squared = std::exchange(block.sum_acceleration_squared[i], 0) * per_sample;
    const float innovation_m2 = std::exchange(block.sum_innovation_squared_m2[i], 0) * per_sample;
    // A sensor too slow for the smoother still shows the hop: in the filter's own acceleration if it is slow,
    // and else as travel that the filter did not foresee.
    const float hop_squared = axle.hop_radps * axle.hop_radps;
    const float filtered_mps2 = block.filter_m[2][i] * model.rate_hz * model.rate_hz;
    const float motion_squared = model.dynamic != 0 ? acceleration_squared
                                                    : filtered_mps2 * filtered_mps2 +
                                                          std::max(innovation_m2 - noise_m * noise_m, 0.0F) *
                                                              hop_squared * hop_squared / 4;
    const float shown = motion_squared * axle.intensity_per_variance;
    float& intensity = block.intensity[i];
    intensity += interval_s / kRoughnessMemoryS * (shown - intensity);

    const float wanted = std::max(intensity, axle.design_intensity) / (noise_m * noise_m);
    float& tuning = block.tuning[i];
    tuning = tuning == 0 ? wanted : std::clamp(wanted, tuning / max_factor, tuning * max_factor);
    const SmootherBank::Blend design = axle.smoothers.Select(tuning);
    Lanes* gains = &state.smoother.gains[index * model.gain_count];
    for (std::size_t gain = 0; gain < model.gain_count; ++gain) gains[gain][i] = design.At(gain);
    block.speed_error_mps[i] = noise_m * design.At(axle.smoothers.SpeedErrorIndex());

    block.hop_load_n[i] = axle.inertia_kg * std::sqrt(intensity / axle.intensity_per_variance);
    const float noise_m2ps4 = noise_m * noise_m * design.At(axle.smoothers.NoiseVarianceIndex());
    block.hub_noise_m2ps4[i] = block.ratio[i] > 0 ? noise_m2ps4 / (block.ratio[i] * block.ratio[i]) : 0;
    const float acceleration_variance =
        noise_m2ps4 + intensity / tuning * design.At(axle.smoothers.RoadVarianceIndex());
    const float inertia_error_n =
        model.dynamic != 0 ? axle.inertia_kg * std::sqrt(acceleration_variance) : block.hop_load_n[i];
    const float gain_error_n = kSensorGainTolerance * block.support_n[i];
    const float offset_error_n = kSensorOffsetTolerance * static_cast<float>(profile.sensor.full_scale_pa) *
                                 model.struts[index].rod_area_m2[i] * block.ratio[i];
    block.steady_variance_n2[i] =
        inertia_error_n * inertia_error_n + gain_error_n * gain_error_n + offset_error_n * offset_error_n;
  }
}

}  // namespace strutd::observer
