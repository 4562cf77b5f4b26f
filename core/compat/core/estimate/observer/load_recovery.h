#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/estimate/observer/body_tracker.h"
#include "core/estimate/observer/observer_model.h"
#include "core/estimate/observer/stop_balance.h"

namespace strutd::observer {

/// Supplies the supports that pressure cannot show: those of struts on an end stop, and of failed sensors.
/// @deprecated The observer has a vehicle filter in its place.
class LoadRecovery {
 public:
  explicit LoadRecovery(const ObserverModel& model);

  /// `blind` wheels have never been seen, and start level with their partners.
  void Reset(std::uint32_t blind);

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
  /// Stands in for a blind wheel's sensor. The sound axles tell how the body has rolled, and so how this
  /// strut's travel differs from its partner's; the gas law then gives its force.
  void Mirror(const ObserverModel& model, ObserverState& state, std::size_t wheel, std::uint32_t blind,
              Estimate& out);
  /// What the balance may do with a wheel. It also widens the wheel's variance, and flags it.
  [[nodiscard]] BalancedWheel Judge(const ObserverModel& model, ObserverState& state, const BodyTracker& body,
                                    std::size_t wheel, std::uint32_t blind, std::uint32_t saturated,
                                    Estimate& out) const;

  float follow_;
  float release_;
  bool active_ = false;
  std::uint32_t blind_before_ = 0;
  float hidden_roll_ =
      0;  ///< From 0 to 1, as an end stop in a turn keeps the sound axles from showing the roll.
  float correction_n_ = 0;
  float correction_nm_ = 0;
  std::vector<float> mirror_offsets_m_;  ///< A blind strut's travel less its partner's.
  std::vector<float> corrections_n_;
  std::vector<BalancedWheel> wheels_;
};

}  // namespace strutd::observer
