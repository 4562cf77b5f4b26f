#include "core/estimate/vehicle/gate.h"

#include <algorithm>
#include <cmath>

#include "core/estimate/vehicle/state.h"
#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {

void Gate::Weigh(const Evidence& evidence, float step_s) {
  present_ = true;
  // At first each is the plain mean of all there is.
  const float mean_s = std::min(watched_s_, kTuning.gate_mean_s);
  const float trend_s = std::min(watched_s_, kTuning.gate_trend_s);
  watched_s_ = std::min(watched_s_ + step_s, kTuning.gate_trend_s);
  Follow(claim_, evidence.claim, step_s, mean_s);
  Follow(witness_, evidence.witness, step_s, mean_s);
  Follow(claim_level_, claim_, step_s, trend_s);
  Follow(witness_level_, witness_, step_s, trend_s);
  if (evidence.signed_by_swings &&
      std::abs(claim_ - claim_level_) >
          kTuning.gate_size_ratio * (std::abs(witness_ - witness_level_) + evidence.swing)) {
    watched_s_ = claim_square_ = witness_square_ = product_ = 0;
    claim_level_ = claim_;
  }
  // The least terms keep a still input from fading into denormal numbers.
  constexpr float kLeast = 1e-9F;
  const float claim_swing = claim_ - claim_level_ + kLeast;
  const float witness_swing = witness_ - witness_level_ + kLeast;
  Follow(claim_square_, Square(claim_swing), step_s, kTuning.gate_trend_s);
  Follow(witness_square_, Square(witness_swing), step_s, kTuning.gate_trend_s);
  Follow(product_, claim_swing * witness_swing, step_s, kTuning.gate_trend_s);
  const bool in_step = Square(product_) > claim_square_ * witness_square_ / 2;
  if (evidence.signed_by_swings && watched_s_ > kTuning.gate_trial_s && in_step &&
      std::min(claim_square_, witness_square_) > Square(evidence.swing / 2))
    reversed = product_ < 0;

  stuck_ = stuck_ && evidence.reading == last_reading_;
  if (evidence.reading != last_reading_ || watched_s_ < kTuning.gate_trial_s) {
    last_reading_ = evidence.reading;
    witness_at_change_ = witness_;
    unchanged_s_ = 0;
  }
  unchanged_s_ += step_s;
  const bool seems_stuck =
      unchanged_s_ > kTuning.gate_stuck_s && std::abs(witness_ - witness_at_change_) > evidence.swing;

  if (reversed || stuck_) return Reject();
  if (watched_s_ < kTuning.gate_trial_s) return;
  const float difference = std::abs(claim_ - witness_);
  // A wide tolerance only says that the witness is unsure, which is no reason for a pardon.
  if (!seems_stuck && difference <= evidence.tolerance)
    return Accept(difference <= kTuning.gate_pardon_share * evidence.tolerance ? step_s : 0);
  suspected_s_ += step_s;
  if (suspected_s_ > kTuning.gate_suspect_s) stuck_ = seems_stuck;
  if (suspected_s_ > kTuning.gate_suspect_s || status_ == Status::kRejected) return Reject();
  status_ = Status::kSuspect;
}

void Gate::Accept(float step_s) {
  present_ = true;
  agreed_s_ = std::min(agreed_s_ + step_s, kTuning.gate_pardon_s);
  suspected_s_ = 0;
  if (status_ != Status::kRejected || agreed_s_ == kTuning.gate_pardon_s) status_ = Status::kUsed;
}

void Gate::Abstain(float step_s) {
  present_ = true;
  watched_s_ = suspected_s_ = 0;
  if (status_ == Status::kSuspect) status_ = Status::kUsed;
  if (status_ != Status::kOnTrial) return;
  agreed_s_ += step_s;
  if (agreed_s_ >= kTuning.gate_trial_s) status_ = reversed ? Status::kRejected : Status::kUsed;
}

}  // namespace strutd::vehicle
