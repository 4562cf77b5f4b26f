#include "core/monitor/payload.h"

#include <algorithm>
#include <cmath>

namespace strutd::monitor {
namespace {

// Two such filters in a row take the body's bounce, at about 1 Hz, down tenfold.
constexpr float kQuickFilterS = 0.5F;
constexpr float kScaleReadyS = 2.5F;
constexpr float kSealsFreeAfterS = 2;
constexpr float kLongestMeanS = 120;
// A doubtful interval counts for this little: enough to weigh a truck whose flags never clear.
constexpr float kDoubtfulWeight = 0.02F;
// Beyond this, a turn is likelier than a load so far off centre.
constexpr float kStraightLtr = 0.12F;
// A lighter load has no position worth the name.
constexpr float kMinLocatedShareOfEmpty = 0.05F;

}  // namespace

PayloadScale::PayloadScale(const Profile& profile)
    : empty_kg_(static_cast<float>(profile.EmptyMassKg())),
      nominal_x_m_(static_cast<float>(profile.payload.x_m)) {}

void PayloadScale::Filter(const Interval& interval) {
  const float payload_kg = interval.TotalLoadN() * static_cast<float>(1 / kGravityMps2) - empty_kg_;
  // At first it is a plain mean of all there is.
  filtered_s_ = std::min(filtered_s_ + interval.duration_s, kScaleReadyS);
  const float gain =
      std::max(FilterGain(interval.duration_s, kQuickFilterS), interval.duration_s / filtered_s_);
  half_filtered_kg_ += gain * (payload_kg - half_filtered_kg_);
  quick_kg_ += gain * (half_filtered_kg_ - quick_kg_);
}

void PayloadScale::Weigh(const Interval& interval, const MotionDetector& motion, const Stance& stance) {
  if (motion.MovingS() < kSealsFreeAfterS) return;
  constexpr Flags kDoubtful = flag::kWarmingUp | flag::kEndStop | flag::kBadReading | flag::kWheelLift;
  const float weight_s = interval.duration_s * ((interval.flags & kDoubtful) != 0 ? kDoubtfulWeight : 1);
  moving_s_ = std::min(moving_s_ + weight_s, kLongestMeanS);
  moving_kg_ += weight_s / moving_s_ * (quick_kg_ - moving_kg_);
  if (located_standing_ || std::abs(interval.Ltr()) > kStraightLtr) return;
  located_s_ = std::min(located_s_ + weight_s, kLongestMeanS);
  Locate(interval, stance, weight_s / located_s_);
}

void PayloadScale::Reweigh() { moving_s_ = located_s_ = 0; }

void PayloadScale::LocateStanding(const Interval& interval, const Stance& stance) {
  Locate(interval, stance, 1);
  located_standing_ = true;
}

void PayloadScale::ForgetLocation() {
  located_standing_ = false;
  offset_x_m_ = offset_y_m_ = 0;
}

bool PayloadScale::IsReady() const { return filtered_s_ >= kScaleReadyS; }

void PayloadScale::Locate(const Interval& interval, const Stance& stance, float gain) {
  const float lightest_kg = kMinLocatedShareOfEmpty * empty_kg_;
  if ((interval.flags & flag::kBadReading) != 0 || BestKg() < lightest_kg ||
      stance.PayloadN() < lightest_kg * kGravityMps2) {
    return;
  }
  offset_x_m_ += gain * (stance.ForwardMomentNm() / stance.PayloadN() - nominal_x_m_ - offset_x_m_);
  offset_y_m_ += gain * (stance.LeftMomentNm() / stance.PayloadN() - offset_y_m_);
}

}  // namespace strutd::monitor
