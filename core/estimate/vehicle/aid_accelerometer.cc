#include "core/estimate/vehicle/aid_accelerometer.h"

#include <algorithm>
#include <cmath>

#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {
namespace {

void JudgeAxis(const Scene& scene, float reading_mps2, float claim_mps2, const Witness& witness,
               float swing_mps2, bool horizontal, bool vouched, Gate& gate) {
  if (std::isnan(reading_mps2)) return gate.Miss();
  if (!vouched) return gate.Abstain(scene.step_s);
  // A sensor that says level against the struts is more likely right, with the load far off centre.
  const bool level = std::abs(claim_mps2) < kTuning.gate_turn_mps2 / 2 && !gate.Rejected();
  gate.Weigh(
      {reading_mps2, claim_mps2, witness.value, level ? kG : witness.tolerance, swing_mps2, horizontal},
      scene.step_s);
}

}  // namespace

Accelerometers::Rows Accelerometers::Judge(const Scene& scene, const Bend& bend, const Kalman& state) {
  Rows rows;
  const Balance& balance = scene.balance;
  const AuxiliaryInputs& sent = scene.readings.auxiliary;
  const float lateral_mps2 = scene.readings.lateral_mps2;
  if (std::isnan(lateral_mps2) && std::isnan(sent.accel_x_mps2) && std::isnan(sent.accel_z_mps2)) {
    for (Gate* gate : {&forward, &lateral, &vertical}) gate->Miss();
    forward_claim_mps2 = kMissing;
    return rows;
  }
  const Imu& imu = scene.truck.imu;
  const bool on_frame =
      scene.truck.profile->imu || !std::isnan(sent.accel_x_mps2) || !std::isnan(sent.accel_z_mps2);
  const float x_m = on_frame ? static_cast<float>(imu.x_m) - balance.centre_x_m : 0;
  const auto y_m = static_cast<float>(imu.y_m);
  const float z_m =
      on_frame ? static_cast<float>(imu.height_m) - balance.body.sink_m - balance.centre_height_m : 0;
  const float pitch_rad = balance.body.pitch_rad + static_cast<float>(imu.pitch_rad);
  const float roll_rad = on_frame ? balance.body.roll_rad + static_cast<float>(imu.roll_rad) : 0;
  const float gz = balance.vertical_mps2;
  const float upright = 1 - (Square(pitch_rad) + Square(roll_rad)) / 2;

  rows.forward.Set(sent.accel_x_mps2 - (state[kForward] + gz * pitch_rad - y_m * bend.yaw_radps2 -
                                        x_m * Square(bend.yaw_radps) + state[kBiasX]),
                   {{kForward, 1}, {kPitchAccel, -z_m}, {kBiasX, 1}});
  rows.lateral.Set(
      lateral_mps2 - (upright * state[kLateral] + gz * roll_rad + x_m * bend.yaw_radps2 + state[kBiasY]),
      {{kLateral, upright}, {kRollAccel, -z_m}, {kBiasY, 1}});
  rows.vertical.Set(
      sent.accel_z_mps2 - (upright * gz - state[kForward] * pitch_rad - state[kLateral] * roll_rad),
      {{kHeave, 1}, {kPitchAccel, x_m}, {kRollAccel, y_m}});

  const float claim_mps2 = state[kForward] + rows.forward.residual;
  // A rising body shifts the weight as a slope does, so a standing truck's struts cannot overrule a sensor
  // that has passed.
  JudgeAxis(scene, sent.accel_x_mps2, claim_mps2, scene.forward, kTuning.gate_floor_mps2, true,
            scene.calm && (scene.moving || !forward.Used()) && state.Variance(kScrub) == 0 &&
                state[kBodyAngle] < kTuning.body_raised_rad,
            forward);
  JudgeAxis(scene, lateral_mps2, state[kLateral] + rows.lateral.residual, scene.lateral,
            kTuning.gate_floor_mps2, true, scene.calm && state[kBodyAngle] < kTuning.body_raised_rad,
            lateral);
  const float heave_mps2 = scene.equations.vertical.residual / balance.sprung.mass_kg;
  JudgeAxis(scene, sent.accel_z_mps2, rows.vertical.residual,
            {heave_mps2, kTuning.gate_turn_mps2 + kTuning.gate_share * std::abs(state[kLateral])},
            scene.moving ? kTuning.gate_heave_mps2 : kTuning.gate_floor_mps2, false, scene.calm, vertical);
  forward_claim_mps2 = forward.Rejected() ? kMissing : claim_mps2;
  return rows;
}

void Accelerometers::Fuse(const Scene& scene, Rows& rows, Kalman& state) {
  const float noise_m2ps4 = Square(kTuning.accel_noise_mps2) / scene.step_s;
  const auto fuse = [&](const Row& row, State force, float variance) {
    state.Update(row, noise_m2ps4 + variance + Square(kTuning.accel_sd_share * state[force]) +
                          Square(kTuning.inertia_sd_share * row.residual));
  };
  if (forward.Used()) fuse(rows.forward, kForward, 0);
  if (lateral.Used()) fuse(rows.lateral, kLateral, 0);
  if (!vertical.Used()) return;
  Follow(vertical_bias_mps2_, rows.vertical.residual, scene.step_s, vertical_watched_s_);
  vertical_watched_s_ = std::min(vertical_watched_s_ + scene.step_s, kTuning.vertical_bias_s);
  rows.vertical.residual -= vertical_bias_mps2_;
  // Until the bias has settled, it holds a part of the heave.
  fuse(rows.vertical, kLateral, Square(kTuning.moving_heave_sd_mps2 / (1 + vertical_watched_s_)));
}

}  // namespace strutd::vehicle
