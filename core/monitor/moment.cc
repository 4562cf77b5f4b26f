#include "core/monitor/moment.h"

#include <algorithm>
#include <cmath>

namespace strutd::monitor {

MomentReader::MomentReader(const Profile& profile) : empty_kg_(static_cast<float>(profile.EmptyMassKg())) {}

void MomentReader::Read(const Interval& interval, const Estimate& last) {
  const VehicleState& vehicle = last.vehicle;
  const auto is_used = [&](Signal signal, float value) {
    return !std::isnan(value) && (last.rejected_signals & SignalBit(signal)) == 0;
  };
  now_.time_ns = interval.time_ns;
  now_.duration_s = interval.duration_s;
  now_.flags = interval.flags;
  now_.speed_mps = is_used(Signal::kSpeed, interval.speed_mps) ? interval.speed_mps : kMissing;
  now_.ltr = interval.Ltr();
  now_.surplus_kg = HasVehicleState(last)
                        ? vehicle.surplus_kg
                        : interval.TotalLoadN() * static_cast<float>(1 / kGravityMps2) - empty_kg_;
  now_.offset_x_m = vehicle.payload_offset_x_m;
  now_.offset_y_m = vehicle.payload_offset_y_m;
  now_.stability_margin = std::fmin(last.stability_margin, 1 - std::abs(now_.ltr));
  now_.body_angle_rad = vehicle.body_angle_rad;
  now_.body_angle_measured = vehicle.body_angle_measured;
  now_.body_sensed = vehicle.body_angle_measured || is_used(Signal::kBodyUp, last.auxiliary.body_up);
  // A switch says that the body is up before any weight has shifted.
  if (now_.body_sensed && !vehicle.body_angle_measured) {
    now_.body_angle_rad =
        last.auxiliary.body_up > 0.5F ? std::max(vehicle.body_angle_rad, 2 * kTuning.body_up_rad) : 0;
  }

  // Without a speed, an estimator that is warming up cannot tell yet.
  if ((now_.flags & flag::kWarmingUp) == 0 || !std::isnan(now_.speed_mps)) {
    const bool moving = vehicle.moving || now_.speed_mps > kTuning.walking_mps;
    now_.moving_s = moving ? std::min(now_.moving_s + now_.duration_s, kTuning.longest_mean_s) : 0;
  }
  ReadPosition(last.auxiliary);
}

void MomentReader::ReadPosition(const AuxiliaryInputs& inputs) {
  // Receivers without a fix send 0, 0. The comparisons also fail for what is not a number.
  if (std::abs(inputs.latitude_deg) <= 90 && std::abs(inputs.longitude_deg) <= 180 &&
      (inputs.latitude_deg != 0 || inputs.longitude_deg != 0)) {
    now_.position = {inputs.latitude_deg, inputs.longitude_deg};
    since_fix_s_ = 0;
  } else if (now_.moving_s > 0) {
    since_fix_s_ += now_.duration_s;
    if (since_fix_s_ > kTuning.fix_age_s) now_.position = {};
  }
}

}  // namespace strutd::monitor
