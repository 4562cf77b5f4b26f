#include "core/estimate/observer/body_layer.h"

#include <algorithm>
#include <utility>

#include "core/vector_code.h"

namespace strutd::observer {
BodyLayer::BodyLayer(const ObserverModel& model, LoadLanes* lanes)
    : model_(&model),
      lanes_(lanes),
      truck_(vehicle::Truck::Shared(model.setup.profile)),
      samples_per_step_(vehicle::SamplesPerStep(model.setup.period_s)),
      filter_(*truck_, model.setup.period_s) {}

void BodyLayer::Restart() {
  std::fill_n(lanes_, model_->struts.size(), LoadLanes{});
  inputs_ = {};
  until_step_ = 1;
  filter_.Restart();
}

vehicle::Readings BodyLayer::TakeReadings(ObserverState& state, const Estimate& out) {
  vehicle::Readings readings;
  readings.blind = std::exchange(blind_, 0);
  readings.saturated = std::exchange(saturated_, 0);
  const float per_sample = inputs_.Take(out, readings);
  for (std::size_t index = 0; index < state.blocks.size(); ++index) {
    LoadLanes& sums = lanes_[index];
    const BlockState& block = state.blocks[index];
    const auto take = [&](Lanes& sum, WheelValues& mean) {
      const Lanes taken = std::exchange(sum, {});
      for (std::size_t i = 0; i < kBlockWheels; ++i) mean[index * kBlockWheels + i] = taken[i] * per_sample;
    };
    take(sums.sum_support_n, readings.support_n);
    take(sums.sum_pressure_pa, readings.pressure_pa);
    take(sums.sum_travel_m, readings.travel_m);
    std::ranges::copy(block.temperature_k, readings.gas_k.begin() + index * kBlockWheels);
    std::ranges::copy(block.ratio, readings.ratio.begin() + index * kBlockWheels);
  }
  return readings;
}

void BodyLayer::HandOver(ObserverState& state) {
  const vehicle::Balance& balance = filter_.Loads();
  const vehicle::Kalman& belief = filter_.Belief();
  const float heave_n = balance.sprung.mass_kg * belief[vehicle::kHeave];
  body_ = {
      .force_n = -heave_n,
      .pitch_nm = -balance.pitch_inertia_kg_m2 * belief[vehicle::kPitchAccel] - heave_n * balance.centre_x_m,
      .roll_nm = balance.roll_inertia_kg_m2 * belief[vehicle::kRollAccel],
      .centre_x_m = balance.centre_x_m,
      .per_mass = 1 / balance.sprung.mass_kg,
      .per_pitch_inertia = 1 / balance.pitch_inertia_kg_m2,
      .per_roll_inertia = 1 / balance.roll_inertia_kg_m2,
      .hop_follow = model_->period_s / (model_->period_s + vehicle::kTuning.hop_memory_s)};
  for (std::size_t wheel = 0; wheel < model_->wheel_count; ++wheel) {
    const vehicle::TruckAxle& axle = truck_->axles[wheel / 2];
    const vehicle::Support& support = filter_.SupportOf(wheel);
    LoadLanes& lanes = lanes_[wheel / kBlockWheels];
    const std::size_t i = wheel % kBlockWheels;
    const vehicle::Support& partner = filter_.SupportOf(wheel ^ 1);
    const bool mirrored = support.blind && axle.rigid && !partner.blind;
    const float hidden_n = filter_.HiddenN(wheel);
    lanes.seen[i] = support.blind ? 0 : 1;
    lanes.mirrored[i] = mirrored ? 1 : 0;
    lanes.hidden_n[i] = hidden_n + (support.blind && !mirrored ? support.shown_n : support.friction_n);
    lanes.free[i] = support.lifted > 0 || partner.lifted > 0 ? 0 : 1;
    lanes.beside_n[i] = axle.unsprung_kg * balance.vertical_mps2 + balance.bypasses[wheel].force_n -
                        (support.topped > 0 ? filter_.CautionN(wheel) : 0);
    // A blind wheel's hop is unseen, and as lively as its partner's. One sensor shows only the mean hop of
    // linked axles, and they differ by as much.
    const float unseen_hop_n = support.blind ? 2 * state.At(&BlockState::hop_load_n, wheel ^ 1)
                               : truck_->corners[axle.first_sensor].struts > 1
                                   ? state.At(&BlockState::hop_load_n, wheel)
                                   : 0;
    lanes.variance_n2[i] = filter_.LoadVarianceN2(wheel) + vehicle::Square(unseen_hop_n);
    state.At(&BlockState::charge_error, wheel) = support.charge_error;

    const float support_n = support.shown_n + hidden_n;
    body_.force_n += support_n;
    body_.pitch_nm += support_n * axle.x_m;
    body_.roll_nm += support_n * (wheel % 2 == 0 ? -axle.half_base_m : axle.half_base_m);
  }
}

void BodyLayer::MendStruts(ObserverState& state, Estimate& out) const {
  for (std::size_t wheel = 0; wheel < model_->wheel_count; ++wheel) {
    const vehicle::Support& support = filter_.SupportOf(wheel);
    out.wheel_flags[wheel] |= filter_.FlagsOf(wheel);
    if (!support.Hides()) continue;
    const float mirrored = lanes_[wheel / kBlockWheels].mirrored[wheel % kBlockWheels];
    out.force_n[wheel] = state.At(&BlockState::support_n, wheel) / state.At(&BlockState::ratio, wheel);
    if (!support.blind) continue;
    out.travel_m[wheel] = support.travel_m;
    out.speed_mps[wheel] = mirrored * out.speed_mps[wheel ^ 1];
  }
}

STRUTD_HOT void BodyLayer::StepFilter(ObserverState& state, Estimate& out) {
  until_step_ = samples_per_step_;
  filter_.Step(TakeReadings(state, out), out);
  HandOver(state);
}

}  // namespace strutd::observer
