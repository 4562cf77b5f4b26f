#include "core/estimate/vehicle/aid_body_angle.h"

#include <algorithm>
#include <cmath>

#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {

void BodySensors::Fuse(const Scene& scene, float forward_mps2, Kalman& state) {
  const AuxiliaryInputs& sent = scene.readings.auxiliary;
  if (std::isnan(sent.body_angle_rad)) angle.Miss();
  if (std::isnan(sent.body_up)) up.Miss();
  if (std::isnan(sent.body_angle_rad) && std::isnan(sent.body_up)) return;

  const Row& pitch = scene.equations.pitch;
  const float per_angle_nm = std::min(pitch.SlopeOf(kBodyAngle), -1.0F);
  const float force_mps2 = std::isnan(forward_mps2) ? state[kGrade] : forward_mps2;
  const float slope_nm = pitch.SlopeOf(kForward) * (force_mps2 - state[kForward]);
  const float witness_rad = state[kBodyAngle] + (pitch.residual - slope_nm) / per_angle_nm;
  // The forward witness's tolerance, as an angle.
  const float doubt_rad = scene.forward.tolerance * std::abs(pitch.SlopeOf(kForward) / per_angle_nm);
  const bool vouched = scene.calm && (!scene.moving || !std::isnan(forward_mps2));
  const auto judge = [&](float reading, float claim_rad, Gate& gate) {
    if (claim_rad < -kTuning.gate_body_rad || claim_rad > kGreatestBodyAngleRad) return gate.Reject();
    // On the road a body that is said to be down probably is, and an empty one may go up and down unseen.
    const bool laden = state[kSurplus] > kTuning.laden_share * scene.truck.body_kg;
    const bool likely = scene.moving ? claim_rad < kTuning.body_raised_rad : !laden;
    if (!vouched || likely) return gate.Abstain(scene.step_s);
    // Nobody hoists on the road, so there the witness's swings are all its own.
    const float swing_rad = scene.moving ? kGreatestBodyAngleRad : std::max(kTuning.gate_body_rad, doubt_rad);
    gate.Weigh(
        {reading, claim_rad, witness_rad, doubt_rad + kTuning.gate_share * std::abs(claim_rad), swing_rad},
        scene.step_s);
  };

  if (!std::isnan(sent.body_angle_rad)) {
    judge(sent.body_angle_rad, sent.body_angle_rad, angle);
    if (angle.Used())
      state.Update({sent.body_angle_rad - state[kBodyAngle], {{kBodyAngle, 1}}},
                   Square(kTuning.body_angle_sd_rad));
  }
  if (std::isnan(sent.body_up)) return;
  // Raised, it agrees with any angle but none. Nor is it stuck if the body rises further.
  const bool raised = sent.body_up > 0.5F;
  judge(raised ? witness_rad : 0,
        raised ? std::clamp(witness_rad, kTuning.body_raised_rad, kGreatestBodyAngleRad) : 0, up);
  if (up.Used() && !raised && !angle.Used())
    state.Update({-state[kBodyAngle], {{kBodyAngle, 1}}}, Square(kTuning.body_angle_sd_rad));
}

}  // namespace strutd::vehicle
