#pragma once

#include "core/estimate/observer/observer_model.h"

namespace strutd::observer {

/// What the slow step knows of the interval that has just ended.
struct Interval {
  float speed_mps = kMissing;          ///< As sent.
  float sent_lateral_mps2 = kMissing;  ///< The mean, if every sample had one.
  float correction_n = 0;              ///< What the end-stop balance added to the supports,
  float correction_nm = 0;             ///< and its pitch moment.
  bool all_sound = false;              ///< No bad reading and no end stop.
  bool sensors_changed = false;        ///< One has failed or returned.
};

/// Follows what changes over seconds: the sprung mass and where it lies, each strut's charge, and how the
/// links pass side force.
/// @deprecated The observer has a vehicle filter in its place.
class BodyTracker {
 public:
  /// From the first sample's supports.
  void Reset(const ObserverModel& model, ObserverState& state);

  /// Consumes the state's sums, and sets the slow part of its BodyState.
  void Update(const ObserverModel& model, ObserverState& state, const Interval& interval);

  /// The struts' total force and its moment about x = 0 in straight running; held through a turn.
  [[nodiscard]] float WeightN() const { return weight_n_; }
  [[nodiscard]] float PitchMomentNm() const { return pitch_moment_nm_; }
  /// From 0 in straight running to 1 in a turn that shifts a quarter of the load.
  [[nodiscard]] float Cornering() const { return cornering_; }

 private:
  void DescribeBody(const ObserverModel& model, BodyState& body, float sink_m);
  void FollowOffset(const ObserverModel& model, BodyState& body, const Interval& interval,
                    float lateral_mps2);
  void FollowLinks(const ObserverModel& model, ObserverState& state, float weight_n, float sink_m,
                   bool all_sound);
  void FollowCharges(const ObserverModel& model, ObserverState& state);

  float weight_n_ = 0;
  float pitch_moment_nm_ = 0;
  float cornering_ = 0;
  float interval_s_ = 0;
  float weighed_s_ = 0;
  float driven_s_ = 0;
  float payload_kg_ = 0;
  float spring_moment_kgm_ = 0;  ///< The part of BodyState::lateral_moment_kgm that reaches the struts.
  float ltr_per_mps2_ = 0;
  float empty_sink_m_ = 0;
  float curvature_variance_ = 0;
  std::array<float, 2> past_sinks_m_{};  ///< The newer first.
  float past_weight_n_ = 0;
  float past_jacking_n_ = 0;
  int sound_intervals_ = 0;
  float offset_held_s_ = 0;
  float lasting_surplus_nm_ = 0;
  float offset_variance_nm2_ = 0;
  float offset_weight_n_ = 0;  ///< The weight at which that variance was last widened.
};

}  // namespace strutd::observer
