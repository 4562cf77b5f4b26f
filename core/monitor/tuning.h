#pragma once

#include <numbers>

namespace strutd::monitor {

inline constexpr float kRadPerDegree = std::numbers::pi_v<float> / 180;

/// The monitors' fixed values. Those that a site may want to change are in MonitorThresholds.
struct Tuning {
  // Time.
  float longest_step_s = 1.5F;  ///< Rows further apart than this and two periods have a gap between them.
  float under_way_s = 6;        ///< Without a speed, a bucket's jolt looks like motion for a few seconds.
  float walking_mps = 0.7F;     ///< Below this a speed signal is mostly noise.
  float fix_age_s = 5;          ///< Of travel: a position this old is still within about 50 m.

  // Rollover.
  float ltr_mean_s = 0.3F;        ///< Two periods of wheel hop, and longer than a pothole.
  float ltr_mean_rows = 3;        ///< So that on a slow feed one row in a pothole is no warning.
  float ltr_trend_s = 0.8F;       ///< Most of a period of the body's roll.
  float usual_ltr_s = 4;          ///< Long enough that a steady rise is not cut short at the longest horizon.
  float max_trend_share = 0.55F;  ///< Of the crest: the slope of a brisk but small swerve does not last.
  float ripple_memory_s = 4;      ///< Some tens of metres of road.
  float max_ripple_ltr = 0.08F;   ///< Of each interval, so that one pothole does not pass for a rough road.
  float max_doubt_ltr = 0.1F;     ///< Doubt may bring a warning forward, but not make one.
  float lift_trend_ltr = 0.2F;    ///< Below this a trend is the road's, and says nothing of wheel lift;
  float lift_trend_per_s = 0.02F;  ///< and below this.

  // Overturning.
  float lifted_margin = 0.07F;           ///< The truck is on its tipping edge, within the estimate's error.
  float lifted_s = 1;                    ///< A truck that comes down again does so sooner.
  float lying_rad = 45 * kRadPerDegree;  ///< Beyond the tipping angle of any haul truck.
  float upright_ltr = 0.5F;              ///< Both sides bear weight again,
  float upright_s = 10;                  ///< for longer than a rolling truck can seem to.

  // Tipping.
  float body_up_rad = 3 * kRadPerDegree;  ///< Clear of the frame's flex and an angle sensor's step.
  /// An angle read from the shift of weight: a truck that moves off at 0.05 g shows this much for a moment.
  float inferred_body_up_rad = 8 * kRadPerDegree;
  float hoist_s = 1;  ///< Longer than a jolt, or than it takes to see that the truck moves.
  /// What the LTR is multiplied by if a rated load stays in the body to its full height. The centre of
  /// gravity rises by a third, and the frame leans nearly twice as far once only the rear springs hold it.
  float lean_growth = 2.5F;
  float stuck_rad = 36 * kRadPerDegree;  ///< Ore's angle of repose: by now it should be running.
  float stuck_share = 0.92F;             ///< Of the load; a smaller loss may be the weighing's error.
  float stuck_margin = 0.15F;  ///< The front is seconds from lifting; an ordinary tip keeps twice this.
  float creeping_mps = 2.2F;   ///< 8 km/h: drivers pull forward to spread a load.
  float moving_body_up_s = 2;  ///< Lets the body settle as the truck moves off.

  // Weighing.
  float quick_filter_s = 0.5F;    ///< Two such filters in a row take the body's bounce down tenfold.
  float ready_standing_s = 0.5F;  ///< After the warm-up, a standing truck's weight is there at once,
  float ready_moving_s = 2;       ///< but a moving one's needs two bounces.
  float seals_free_s = 2;         ///< Of motion.
  float weight_settles_s = 10;    ///< Of motion: the vehicle filter's memory of a moving truck's weight.
  float longest_mean_s = 600;     ///< Covers ramps and flats alike.
  float doubtful_weight = 0.02F;  ///< Of a flagged interval: enough to weigh a truck whose flags never clear.
  float well_weighed_s = 8;       ///< Of motion: the bounce then leaves about 0.1 % of the weight.
  float first_tare_s = 3;         ///< Of motion: already better than no tare.
  float most_tare_share = 0.04F;  ///< Of the empty mass: fuel, mud and the sensors' zero. More is ore.
  float least_tare_share = -0.1F;  ///< Less is a fault, or the wrong profile.

  // Haul cycles.
  float steady_share_per_s = 0.3F;    ///< Of the smallest pass: slower than any bucket pours.
  float settled_s = 1;                ///< A period of the body's bounce.
  float longest_pour_s = 5;           ///< Of one bucket, with the weight's lag.
  float shortest_swing_s = 8;         ///< No loader brings two buckets in this time.
  float bucket_spread = 1.5F;         ///< A rise of this many buckets is nearer two than one.
  float largest_bucket_share = 0.4F;  ///< Of the rating, until a bucket has been seen: three passes or more.
  float aliased_share = 0.12F;  ///< Of the rating: a bounce of 0.07 g, which a slow feed cannot average out.
  float least_top_up_share = 0.15F;  ///< Of a hauled load: a ramp or a hoist can fake less.
  float tipped_share = 0.2F;         ///< Of the load: more than a crest or a topped-out strut can hide.
  float lasting_change_s = 6;        ///< Longer than a dip or a crest can add or take weight.
  float carry_back_wait_s = 120;     ///< For a truck that parks at the dump.
  float brief_gap_s = 20;            ///< Hides no more than a bucket, or the ore's slide.
  float long_gap_s = 120;            ///< May hide a tip and the next loading.

  // Frame and road.
  float share_with_speed = 0.9F;  ///< Of the time; with less, a distance would be far short.
  float hit_mean_s = 2;           ///< Long against a blow, short against a bucket or a bend.
  float hit_quiet_s = 3;          ///< One blow rings for this long.

  // Health.
  float turn_ltr = 0.1F;          ///< Beyond this an end stop is the driver's doing.
  float end_stop_rearm_s = 0.3F;  ///< One hit rings for this long.
  float least_good_share = 0.1F;  ///< Of the readings: a lossy link leaves more.
  float saturated_share = 0.9F;   ///< Of full scale, with room for a sensor's calibration.
  float saturated_s = 1;          ///< Longer than a pothole's peak.
  float collapsed_share = 0.4F;   ///< Of the charge pressure: a cold, extended strut keeps more.
  float collapsed_lean = 0.1F;    ///< Pressure imbalance of the other axles; a crossfall gives less.
  float significance_sd = 3;      ///< Chance gives this to one strut in 370.
  float suspect_s = 20;           ///< Of driving: longer than a twist in the road.
  float in_doubt_s = 90;          ///< Of driving, after which the likelier of two causes is named.
  float balance_mean_s = 30;      ///< Of driving: bends to both sides.
  float tare_sd_share = 0.01F;    ///< Of the empty mass: fuel, mud and carry-back.
  float road_ltr_sd = 0.04F;      ///< Of that mean: a camber of 2 %, and more bends one way than the other;
  float load_ltr_sd = 0.08F;      ///< and a load 0.15 m aside, if it were all the weight.
  float extension_sd_share = 0.05F;  ///< Of a strut's pressure at full extension: 15 K.
  float still_share = 0.3F;          ///< Of its mate's swings: a strut that works less is on its stop.
  float least_read_share = 0.2F;  ///< Of the true pressure: a sensor that reads less has failed, not drifted.
  float ordinary_chi2 = 8;    ///< Nearly three standard deviations: what is further off has another cause.
  float clear_lead_chi2 = 4;  ///< Odds of seven to one.
  float rarer_chi2 = 1;       ///< Leaks are a little more common than excess gas or drift.
  float rejected_s = 2;       ///< Longer than a jolt keeps an input outside its gate.
  float accepted_s = 60;      ///< Of driving: some faults of an input show only in a bend.
};

inline constexpr Tuning kTuning;

}  // namespace strutd::monitor
