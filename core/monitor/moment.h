#pragma once

#include <cstdint>

#include "core/estimate/estimate.h"
#include "core/monitor/interval.h"
#include "core/monitor/records.h"
#include "core/monitor/tuning.h"

namespace strutd::monitor {

/// The whole truck at the end of a short interval, as the vehicle filter has it.
struct Moment {
  [[nodiscard]] bool IsUnderWay() const { return moving_s >= kTuning.under_way_s; }
  /// Then the body's bounce passes for a change of weight, and the struts hardly show motion.
  [[nodiscard]] bool IsSlowFeed() const { return (flags & flag::kTooSlowToWarn) != 0; }
  [[nodiscard]] bool IsBodyUp() const {
    return body_angle_rad > (body_sensed ? kTuning.body_up_rad : kTuning.inferred_body_up_rad);
  }

  std::int64_t time_ns = 0;
  float duration_s = 0;
  Flags flags = 0;
  float moving_s = 0;          ///< How long it has been moving without a stop.
  float speed_mps = kMissing;  ///< In magnitude.
  float ltr = 0;               ///< The interval's mean.
  float surplus_kg = 0;        ///< Beyond the profile's empty mass.
  float offset_x_m = 0;
  float offset_y_m = 0;
  float stability_margin = 1;  ///< The filter's, or what the LTR leaves if that is less.
  float body_angle_rad = 0;
  bool body_angle_measured = false;
  bool body_sensed = false;  ///< By its angle or by a switch.
  Position position{};
};

/// Reduces estimates to moments. It remembers only how long the truck has moved, and its last position.
class MomentReader {
 public:
  explicit MomentReader(const Profile& profile);

  /// `last` is the newest estimate of the short interval.
  void Read(const Interval& interval, const Estimate& last);
  void ForgetPosition() { now_.position = {}; }

  [[nodiscard]] const Moment& Now() const { return now_; }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(now_.time_ns, now_.moving_s, now_.position.latitude_deg, now_.position.longitude_deg);
  }

 private:
  void ReadPosition(const AuxiliaryInputs& inputs);

  float empty_kg_;
  float since_fix_s_ = 0;  ///< Of travel.
  Moment now_;
};

}  // namespace strutd::monitor
