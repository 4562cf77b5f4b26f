#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/estimate/observer/smoother_bank.h"

namespace strutd::observer {

struct ObserverModel;
struct ObserverState;

/// The strut filter, for lanes that have lately missed a reading.
///
/// SmootherBank's gains are right only if every reading comes. After a skipped update the errors of speed and
/// acceleration are no longer those that the gains expect, they overcorrect, and if that repeats the filter
/// diverges. So such a lane carries its covariance P, and is a true Kalman filter and fixed-lag smoother,
/// which is stable for any pattern of readings:
///   P <- A P A' + Q;  with a reading, K = P C' / S and P <- P - K S K', where S = C P C' + R
/// When P has come back to its steady value, the lane returns to the fixed gains.
class SparseLanes {
 public:
  SparseLanes() = default;
  SparseLanes(std::size_t wheel_count, std::size_t window)
      : lanes_(wheel_count), correlations_(wheel_count * window) {}

  /// As a mask, the wheels that it steps.
  [[nodiscard]] std::uint32_t Active() const { return active_; }
  /// The lane starts anew, with the fixed gains.
  void Release(std::size_t wheel) { active_ &= ~(1U << wheel); }

  /// The lane has predicted its newest sample, and not corrected it. If `read`, this corrects it and the
  /// predictions of the window.
  void Step(const ObserverModel& model, ObserverState& state, std::size_t wheel, bool read);

 private:
  /// In units of a reading's variance, and in double precision, since updates cancel many digits.
  struct Lane {
    SmootherBank::Square covariance;  ///< P before the next reading.
    int read_in_a_row;
  };

  using Correlation = std::array<SmootherBank::Row, SmootherBank::kSmoothedStates>;

  std::uint32_t active_ = 0;
  std::vector<Lane> lanes_;
  /// By wheel and place in the window: of the error in that instant's motion with the error in the next
  /// state.
  std::vector<Correlation> correlations_;
};

}  // namespace strutd::observer
