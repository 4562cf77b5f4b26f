#include "core/estimate/vehicle/aid_inclinometer.h"

#include <cmath>

#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {
namespace {

struct Tilt {
  float reading_rad;
  float frame_rad;  ///< Against the ground, with the mounting.
  State slope;
  State bias;
  Witness witness;
  float motion_mps2;
};

void FuseTilt(const Scene& scene, const Tilt& tilt, Gate& gate, Kalman& state) {
  if (std::isnan(tilt.reading_rad)) return gate.Miss();
  const float slope_mps2 = kG * std::sin(tilt.reading_rad - tilt.frame_rad) - state[tilt.bias];
  // If the motion is unknown, the witness may be all motion, and only counts against a slope that is claimed.
  const bool blurred = std::isnan(tilt.motion_mps2);
  const float witness_mps2 = tilt.witness.value - (blurred ? 0 : tilt.motion_mps2);
  const float doubt_mps2 = blurred ? kTuning.gate_turn_mps2 + std::abs(witness_mps2) : 0;
  if (scene.calm && state[kBodyAngle] < kTuning.body_raised_rad) {
    gate.Weigh({tilt.reading_rad, slope_mps2, witness_mps2, tilt.witness.tolerance + doubt_mps2,
                blurred ? kTuning.gate_turn_mps2 : kTuning.gate_floor_mps2},
               scene.step_s);
  } else {
    gate.Abstain(scene.step_s);
  }
  if (!gate.Used()) return;
  state.Update({slope_mps2 - state[tilt.slope], {{tilt.slope, 1}, {tilt.bias, 1}}},
               Square(kTuning.inclinometer_sd_mps2));
}

}  // namespace

void Inclinometer::Fuse(const Scene& scene, float speeding_mps2, float turn_mps2, Kalman& state) {
  const AuxiliaryInputs& sent = scene.readings.auxiliary;
  const Plane& body = scene.balance.body;
  const Imu& imu = scene.truck.imu;
  FuseTilt(scene,
           {sent.pitch_rad, body.pitch_rad + static_cast<float>(imu.pitch_rad), kGrade, kBiasX, scene.forward,
            speeding_mps2},
           pitch, state);
  FuseTilt(scene,
           {sent.roll_rad, body.roll_rad + static_cast<float>(imu.roll_rad), kCrossfall, kBiasY,
            scene.lateral, turn_mps2},
           roll, state);
}

}  // namespace strutd::vehicle
