#include "core/estimate/vehicle/follower.h"

#include "core/model/linkage.h"

namespace strutd::vehicle {

Follower::Follower(const std::shared_ptr<const Profile>& profile, double period_s)
    : truck_(Truck::Shared(profile)),
      samples_per_step_(SamplesPerStep(period_s)),
      filter_(*truck_, period_s) {}

void Follower::Restart() {
  inputs_ = {};
  sums_ = {};
  until_step_ = 1;
  filter_.Restart();
}

void Follower::Step(Estimate& out) {
  const Profile& profile = *truck_->profile;
  inputs_.Add(out);
  for (const Corner& corner : truck_->corners) {
    const std::size_t wheel = corner.wheel;
    sums_.support_n[wheel] += out.force_n[wheel];
    sums_.pressure_pa[wheel] += out.pressure_pa[wheel];
    sums_.travel_m[wheel] += out.travel_m[wheel];
    if ((out.wheel_flags[wheel] & flag::kBadReading) != 0)
      (IsSaturated(profile, out, wheel) ? sums_.saturated : sums_.blind) |= 1U << wheel;
  }
  if (--until_step_ == 0) {
    until_step_ = samples_per_step_;
    const float per_sample = inputs_.Take(out, sums_);
    for (const Corner& corner : truck_->corners) {
      const std::size_t wheel = corner.wheel;
      sums_.pressure_pa[wheel] *= per_sample;
      sums_.travel_m[wheel] *= per_sample;
      sums_.ratio[wheel] = static_cast<float>(MotionRatio(profile.axles[wheel / 2], sums_.travel_m[wheel]));
      sums_.support_n[wheel] *= per_sample * sums_.ratio[wheel];
    }
    filter_.Step(sums_, out);
    sums_ = {};
  }
  out.rejected_signals = filter_.Rejected();
}

}  // namespace strutd::vehicle
