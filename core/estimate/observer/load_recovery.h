#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/estimate/observer/body_tracker.h"
#include "core/estimate/observer/observer_model.h"

namespace strutd::observer {

/// Supplies the supports that pressure cannot show: those of struts on an end stop, and of failed sensors.
class LoadRecovery {
 public:
  explicit LoadRecovery(const ObserverModel& model);

  void Reset();

  /// Learns how the axles share the roll moment. For the slow step.
  void Learn(const ObserverModel& model, ObserverState& state, const BodyTracker& body, std::uint32_t blind);

  /// Mends the state's supports and their variances, and `out`'s forces and flags. `blind` has a bit for each
  /// wheel whose strut step cannot be believed, and `saturated` for each that carries at least what it shows.
  /// Call it between the strut step and the chassis step, for as long as a strut is near a stop, a wheel is
  /// blind, or Active().
  void Apply(const ObserverModel& model, ObserverState& state, const BodyTracker& body, std::uint32_t blind,
             std::uint32_t saturated, Estimate& out);

  /// Whether a correction has yet to fade.
  [[nodiscard]] bool Active() const { return active_; }
  [[nodiscard]] float CorrectionN() const { return correction_n_; }
  [[nodiscard]] float CorrectionNm() const { return correction_nm_; }

 private:
  struct AxleShare {
    float roll_stiffness_nm_per_rad = 0;
    float twist_n = 0;  ///< Half the difference of its supports, beyond its share of the roll moment.
  };

  /// What the balance may do to one wheel's support.
  struct Freedom {
    float variance_n2 = 0;
    float lowest_n = 0;
    float highest_n = 0;
  };
  using Freedoms = std::array<Freedom, kMaxWheels>;

  [[nodiscard]] float ExpectedHalfDifferenceN(const ObserverModel& model, ObserverState& state,
                                              std::size_t axle, std::uint32_t blind) const;
  /// Gives a blind wheel the support of its partner, plus its axle's share of the roll moment.
  void Mirror(const ObserverModel& model, ObserverState& state, std::size_t wheel, std::uint32_t blind,
              Estimate& out) const;
  static void Balance(const ObserverModel& model, ObserverState& state, const BodyTracker& body,
                      Freedoms& freedoms, WheelValues& corrections_n);

  float follow_;
  float learned_s_ = 0;
  bool active_ = false;
  float correction_n_ = 0;
  float correction_nm_ = 0;
  std::vector<AxleShare> axles_;
  std::vector<float> corrections_n_;
};

}  // namespace strutd::observer
