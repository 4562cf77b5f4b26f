#pragma once

#include "core/estimate/vehicle/balance.h"
#include "core/estimate/vehicle/habits.h"
#include "core/estimate/vehicle/kalman.h"
#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {

struct Aiding {
  Told forward;
  Told lateral;
};

struct Situation {
  bool moving;
  bool body_free;   ///< The body may rise; if not, it is down.
  bool body_seen;   ///< Its angle is measured.
  bool slope_seen;  ///< A sensor can tell a tilting truck from a rising body.
  bool turn_seen;   ///< One can tell a turn from a crossfall.
  bool hidden;      ///< A strut is on a stop, or unseen.
  bool bottomed;
  bool falling;           ///< The body has rolled on to a rigid axle's stop.
  bool sensors_changed;   ///< One has failed or returned.
  float curvature_per_m;  ///< Of the path; 0 if it is not known.
};

/// How a truck behaves, which is what lets pressure alone part things that load the struts alike:
///  - It takes on and sheds load standing, and its load then lies somewhere new. Moving, it keeps both.
///  - Moving, it turns, brakes and meets slopes. Standing, it stays on one slope, and only its body may rise.
///  - It mostly drives straight and steadily, on level ground (habits.h).
class Process {
 public:
  /// Starts the slow parameters at their priors.
  Process(const Truck& truck, Kalman& state);

  /// Starts the other states. Returns false if the truck is taken to be standing where it stood.
  [[nodiscard]] bool Restart(float surplus_kg, Kalman& state);

  /// Where a standing truck is in its work, with the states that pressure cannot show again.
  struct Stand {
    float stood_s = 0;
    float taken_share = 0;
    std::array<float, 3> means{};
    std::array<float, 3> variances{};
  };
  [[nodiscard]] Stand SaveStand(const Kalman& state) const;
  void RestoreStand(const Stand& stand, Kalman& state);
  /// Then, for a truck that stands as it did, with this load and on these slopes. A bucket may land at once,
  /// and must not be taken for a slope.
  void Resume(float known_kg, float grade_mps2, float crossfall_mps2, Kalman& state);

  /// `balance` is the last step's.
  void Predict(const Balance& balance, const Situation& now, float step_s, Kalman& state);
  void PredictSlowly(float step_s, Kalman& state) const;

  /// The habits above, as weak measurements of whatever no sensor has told.
  void FuseHabits(const Equations& equations, const Aiding& aiding, float step_s, Kalman& state);

  [[nodiscard]] bool LoadChanging() const { return changing_s_ > 0; }

  /// It has lately been near going over, and nothing is learned.
  [[nodiscard]] bool Upset() const { return upset_s_ > 0; }
  /// It moves, or has only just stopped.
  [[nodiscard]] bool Settling() const { return moving_ || stood_s_ < kTuning.settling_s; }
  [[nodiscard]] bool AtShovel() const { return taken_share_ > kTuning.bucket_share; }

  LevelHabit forward_habit;
  LevelHabit lateral_habit;
  /// The load for which the offsets were learned.
  float settled_kg = 0;
  float driven_s = 0;  ///< Since the habits last had their full weight.

 private:
  void PredictLoad(const Balance& balance, bool keeps_load, float step_s, Kalman& state);
  void PredictOffsets(const Balance& balance, const Situation& now, bool leaning, float step_s,
                      Kalman& state);
  void PredictScrub(const Balance& balance, const Situation& now, float step_s, Kalman& state) const;
  void PredictGround(bool slope_seen, float step_s, Kalman& state) const;

  const Truck* truck_;
  bool moving_ = true;
  bool loading_ = false;
  bool shed_ = false;        ///< Load has left the body at this stop.
  bool held_still_ = false;  ///< It stands, and its load or its body may be shifting the weight.
  bool falling_ = false;
  bool load_known_ = false;  ///< From before the start.
  float changed_s_ = 0;
  float upset_s_ = 0;
  float stood_s_ = 0;
  float taken_share_ = 0;  ///< Of the mass: what it has gained at this stop.
  float changing_s_ = 0;
  float age_s_ = 0;  ///< Since the start.
  float lasting_heave_mps2_ = 0;
};

}  // namespace strutd::vehicle
