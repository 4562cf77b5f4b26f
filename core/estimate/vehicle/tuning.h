#pragma once

namespace strutd::vehicle {

/// Every number of the vehicle filter that a profile does not give. An `sd` is a standard deviation, and a
/// `drift` is the one that a random walk reaches in a second.
struct Tuning {
  // Pace.
  float step_s = 0.04F;      ///< Bodies bounce and roll at up to 2 Hz; faster motion is the strut layer's.
  float slow_step_s = 0.2F;  ///< Still shows the body's swing, by which the struts' faults are told apart.
  float solve_s = 2;         ///< Between solutions for the struts' parameters, which change over minutes.

  // The wheels' hop.
  float hop_memory_s = 0.5F;  ///< A few hops, over which its size is compared with the noise.

  // The load.
  float offset_x_sd_m = 0.2F;  ///< A shovel centres its load within a few decimetres,
  float offset_y_sd_m = 0.1F;  ///< better across the body than along it,

  float offset_z_sd_m = 0.2F;      ///< and the heap's height depends on the rock's density.
  float offset_reach_m = 1;        ///< No load that is hauled lies further out.
  float body_offset_share = 0.1F;  ///< Fuel, mud and drawings err as if this much of the body were payload.
  float offset_memory_s = 1800;    ///< A load settles on the road, and a wrong offset must not last for ever.
  float height_lag_s = 2;          ///< Longer than the body's swing, and shorter than a bend.
  float sliding_drift_m = 0.02F;   ///< A load creeps backwards in a raised body.
  float shedding_drift_m = 0.5F;   ///< Then it runs the body's length within seconds.
  float shedding_drift_share = 0.05F;  ///< Of the mass: a body empties in about six seconds.
  float load_change_share = 0.015F;    ///< Of the mass. Less than this may be seal friction, or a bounce.
  float bucket_share =
      0.05F;  ///< Of the mass. A truck that has gained this since it stopped is at the shovel.
  float bucket_heave_mps2 = 1;      ///< The blow of one, on a standing truck.
  float load_change_s = 3;          ///< A bucket takes this long to land and die away.
  float standing_weigh_s = 0.5F;    ///< Follows a bucket.
  float moving_weigh_s = 10;        ///< Nobody loads a moving truck, so this only has to mend errors.
  float friction_sd_share = 0.01F;  ///< Of the weight: what stuck seals hide from a standing truck's struts.
  float lasting_heave_s = 1;        ///< No bounce lasts this long, so one that seems to is a change of mass,
  float lasting_heave_mps2 = 0.5F;  ///< if it is larger than a dip in the road explains.

  // Motion.
  float moving_heave_sd_mps2 = 0.3F;    ///< A truck's bounce on a graded road.
  float standing_heave_sd_mps2 = 0.1F;  ///< What is left of it after a stop or a bucket.
  float lateral_drift_mps2 = 0.4F;      ///< Steering and weaving.
  float forward_drift_mps2 = 0.4F;      ///< Throttle and brakes.
  /// Tyres build up side force at  cornering stiffness / (mass speed): some 7 g a radian at 10 m/s. A roll
  /// moment that is briefer only rocks the body.
  float side_force_lag_s = 0.15F;
  float traction_lag_s = 0.3F;  ///< Brakes and motors take this long; a briefer pitch moment is the road's.
  float balance_sd_share = 0.002F;  ///< Of the weight: the noise of the struts' summed force.
  float inertia_sd_share =
      0.15F;                 ///< Of what the body's swing adds: damping, inertias and timing are inexact.
  float retarder_g = 0.12F;  ///< Up to here the driven axles brake alone.
  float grip = 0.8F;         ///< No tyre gives more side force, over its load.
  float body_angle_drift_rad = 0.05F;  ///< A hoist takes about 15 s for 50 degrees.
  float hoist_radps = 0.05F;           ///< Its mean pace,
  float hoisted_rad = 0.8F;            ///< and where it ends.
  float falling_drift_mps2 = 2;        ///< A truck that goes over jolts sideways as it strikes its stops.
  float body_raised_rad = 0.05F;       ///< Where a body-up switch trips.

  // The ground. Slopes are given as the share of gravity that acts along them.
  float slope_sd_mps2 = 0.7F;                ///< Ramps are built at 8 to 10 %.
  float bench_mps2 = 0.4F;                   ///< A loader's floor is graded to within 4 %.
  float slope_drift_mps2 = 0.12F;            ///< A ramp's foot takes several seconds to cross.
  float standing_slope_drift_mps2 = 0.003F;  ///< The ground under a standing truck stays as it is,
  float sinking_slope_drift_mps2 = 0.05F;    ///< unless it gives way under a raised body.
  float settling_s = 3;                      ///< After a stop, until the brakes' pitch has died away.
  float standing_sway_sd_mps2 = 0.15F;       ///< A standing truck still sways on its tyres.
  float speeding_sd_mps2 = 0.7F;             ///< How hard trucks gather and lose speed,
  float speeding_s = 3;                      ///< and for how long at a time.
  float straight_sd_mps2 = 0.12F;  ///< Weaving and camber, on a road that is called straight and level.
  float steady_sd_mps2 = 0.3F;     ///< Its counterpart along the road.
  float level_first_s = 0.5F;      ///< Weaving averages out over about this long.
  float level_width =
      4;  ///< Of variances: beyond this, a moment is a bend or a slope rather than a misplaced load.
  float level_log_odds =
      5.3F;  ///< A slope that lasts is still no steeper than about 10 %, which bounds that doubt.
  float longest_stretch_s = 120;     ///< A bend or a ramp may last this long.
  float known_slope_sd_mps2 = 0.3F;  ///< A slope in more doubt than three points is not reported.

  // Linkages.
  float bypass_sd_share = 0.06F;   ///< Roll centres and pivots move with the load.
  float link_slope_sd = 0.08F;     ///< A profile does not say how a wishbone's links pass side force,
  float link_curvature_sd = 0.5F;  ///< nor how they flatten: from 0 to 2 times that of LoadPaths.
  float link_memory_s = 600;       ///< Keeps one odd turn from fixing that for good.
  float bend_share = 0.4F;         ///< As much of it again may be crossfall.
  float banking_mps2 = 0.4F;       ///< And banking hides this much of a bend.
  float bend_s = 15;               ///< Lateral force that is briefer than this is a bend, and no crossfall.
  float tight_steer_rad = 0.12F;   ///< In a wider bend tyres hardly scrub.
  float scrub_sd_share = 0.5F;     ///< Of the front axle's load, times the square of the steering angle.
  float scrub_s = 5;               ///< It changes as the wheel is turned.

  float unknown_speed_mps = 10;  ///< Turns lateral acceleration into a bend's curvature, for the error bars.

  // End stops and dead sensors.
  float unevenness_sd_m = 0.01F;  ///< Of the road under one wheel, from the plane of the others.
  float soft_ground_sd_m = 0.1F;  ///< The same where a truck stands to tip.
  float upright_flatness_sd_m =
      0.03F;  ///< Without a lean, a twist is more likely a bump or scrub than a stop.
  /// Of a mean wheel load, taken off a topped-out inner wheel. The road shakes its load by about this much,
  /// unseen, and the LTR should err towards the peaks.
  float caution_share = 0.1F;
  float cautious_from_ltr = 0.5F;    ///< Steady side slopes stay below this,
  float cautious_at_ltr = 0.7F;      ///< and a warning is due here.
  float hanging_m = 0.03F;           ///< A lifted wheel this far above that plane is surely in the air.
  float stop_reach_sd = 2.5F;        ///< A strut this near its stop may be on it.
  float gas_drift_sd_share = 0.02F;  ///< Of the gas's length: the thermal model's error after a long stroke.
  float creep_s = 0.1F;              ///< Over which a strut's speed is clear of noise.
  float creep_mps = 0.08F;           ///< The speed that this error lends a strut on its stop.
  float lively_mps = 0.008F;         ///< A graded road works a free strut faster, on average.
  float stop_forgetting_mps = 0.0003F;  ///< Lets go of the longest stroke seen, as the strut warms or leaks.
  float stop_release_s = 0.1F;          ///< In which a stop's force fades once the strut has left it.
  float hidden_drift_share = 0.3F;      ///< Of a mean wheel load: a sharp turn unloads a wheel in seconds.
  float top_drift_share = 1;            ///< A top stop takes over no faster,
  float bottom_drift_share = 1;         ///< but a bottom stop is as stiff as the tyre.
  float leaning_ltr = 0.3F;  ///< Beyond this, it is the lean that puts a strut on its stop, and not the tip.
  float hidden_sd_share = 0.05F;  ///< Of a mean wheel load: bumps that an unseen wheel meets alone.
  float lifted_share =
      0.1F;  ///< Of a mean wheel load: a front wheel with less no longer holds the body's roll.
  float lift_from_sd = 0.75F;     ///< The axle behind it then lifts over the band in which its stop may lie:
  float lift_to_sd = 1.25F;       ///< from this far before where it should be, to this far past.
  float linked_lead_rad = 0.03F;  ///< Linked axles also differ by the ground under them.
  float lifting_s = 0.3F;         ///< A wheel lifts this soon after its strut has stalled,
  float stall_share = 0.3F;       ///< less the part for which a bounce may stall it.
  float leaning_reach = 1.5F;     ///< Widens the search for an inner strut's stop in a hard lean.
  float lifting_drift_share = 3;  ///< Of a mean wheel load: that takes a third of a second.
  float flatness_sd_m = 0.007F;   ///< Of the road under a stopped wheel, from the plane of the others.
  float seal_play_m = 0.002F;     ///< A seal slides this far before its friction is full.
  float stuck_mps = 0.02F;        ///< The strut layer sees a faster slide itself.
  float stuck_s = 0.3F;           ///< In which the seal settles.
  float held_friction_share = 0.8F;  ///< It relaxes a little once it has stuck.
  float notable_share = 0.05F;       ///< Of a mean wheel load: a smaller correction is not flagged.
  float gas_index = 1.3F;            ///< Between isothermal and adiabatic, for a strut that is unseen.

  // Optional inputs.
  float accel_noise_mps2 = 0.02F;  ///< Of a second's mean: a production IMU on a vibrating frame.
  float accel_sd_share = 0.02F;    ///< Of the reading: scale, and the error of the body's lean.
  float bias_sd_mps2 = 0.075F;     ///< Half a degree of mounting, and the sensor's own bias.
  float bias_memory_s = 3600;      ///< It wanders with temperature.
  float vertical_bias_s = 10;      ///< Over which the body's heave averages out.
  float speed_sd_mps = 0.1F;       ///< Wheel slip and rounding.
  float stab_s3_per_m = 3;   ///< A stab of 0.6 m/s2 may lose 1 m/s in a second; a rocking body, next to none.
  float speed_leap_mps = 3;  ///< No truck gains this between readings; the sensor has skipped.
  float longest_reverse_s = 60;       ///< Trucks only reverse under the shovel and up to the tip.
  float fastest_reverse_mps = 5;      ///< Trucks reverse at up to 15 km/h.
  float steepest_mps2 = 3;            ///< No truck drives on a 30 % grade.
  float turn_sd_mps2 = 0.3F;          ///< Side slip parts lateral acceleration from speed times yaw rate.
  float speeding_lag_s = 0.2F;        ///< Smooths the speed's derivative.
  float yaw_lag_s = 0.1F;             ///< Smooths the yaw rate's derivative.
  float inclinometer_sd_mps2 = 0.3F;  ///< It lags, and the road rocks it.
  float body_angle_sd_rad = 0.02F;    ///< Whole degrees, ten times a second.

  // Their gates.
  float calm_ltr = 0.6F;        ///< Beyond this wheels lift and tyres slide, and the struts are no witness.
  float upset_heave_mps2 = 4;   ///< A blow, or nonsense from the sensors.
  float upset_s = 5;            ///< Until the body has stopped swinging after that.
  float gate_mean_s = 0.7F;     ///< Averages out the body's rocking, and still acts early in a turn.
  float gate_trial_s = 1;       ///< A new input is watched for this long before it is used.
  float gate_suspect_s = 1.5F;  ///< Longer than a bounce.
  float gate_pardon_s = 10;     ///< A rejected one must agree for this long.
  float gate_pardon_share = 0.8F;  ///< Of the tolerance, so that the verdict does not flutter.
  float gate_trend_s = 10;         ///< Over which an input's swings are compared with the struts'.
  float gate_size_ratio =
      2.5F;                ///< A swing this much larger than theirs is a leap, and says nothing of its sign.
  float gate_stuck_s = 1;  ///< A live sensor's last digit changes sooner than this.
  float gate_sd = 2.5F;    ///< Of the filter's own doubt.
  float gate_share = 0.35F;       ///< Of the value: heights in a rough profile are 20 % off.
  float gate_floor_mps2 = 0.3F;   ///< What friction and the linkages' errors can fake.
  float gate_heave_mps2 = 0.05F;  ///< Any road bounces a truck by this much.
  float gate_turn_mps2 = 0.8F;    ///< The crossfall of a banked bend.
  float gate_body_rad = 0.12F;    ///< A load's position is in doubt by as much as this angle moves it.
  float laden_share = 0.2F;       ///< Of the sprung mass. With less aboard, a rising body hardly shows.
  float gate_motion_s = 8;        ///< Buckets shake a standing truck, and smooth ground stills a moving one.

  // Motion, as the struts show it.
  float walking_mps = 0.3F;         ///< Below this a truck stands.
  float twist_noise_s = 0.08F;      ///< Quicker twist is mostly the sensors' noise,
  float twist_band_s = 0.3F;        ///< and slower twist is loading or leaning.
  float twist_noise_share = 0.3F;   ///< The mean size of white noise between the two, over its deviation.
  float activity_s = 1;             ///< A bucket's jolt is over sooner.
  float moving_twist_rad = 6e-5F;   ///< Its mean size between the two, on a graded road at walking pace.
  float starting_activity = 1.3F;   ///< Of the twist that noise and rocking explain;
  float stopping_activity = 0.75F;  ///< the gap keeps the verdict steady.
  float twist_per_roll = 0.22F;     ///< Friction and wrong charges make a rocking truck seem to twist.
  float rocking_s = 1.5F;           ///< In which that false twist is learned: a swing or two.
  float walking_twist_rad = 2e-4F;  ///< Sensors whose noise is above this cannot show that a truck stands.
  float longest_hoist_s = 40;       ///< Up, and down again.

  // The struts' slow parameters.
  float charge_sd = 0.05F;                ///< Of the gas's length: filling by eye, and 15 K of temperature.
  float sensor_offset_sd_share = 0.001F;  ///< Of full scale, from data sheets.
  float twist_s = 1;                      ///< The road twists a truck one way for about this long.
  float twisting_turn_mps2 =
      2;  ///< In a turn this hard, errors of the linkage twist it as much as the road does.
  float charge_memory_s = 120;  ///< Of driving: long enough to average the road, and follows a leak.
  float swing_s = 3;            ///< Longer than the body rocks for, and short against the growth of a fault.
  float level_s = 30;  ///< Of driving: averages the twist down to 2 mm, and still follows a recharge.
  float laden_level_share = 0.3F;  ///< Of the empty mass: more than carry-back or a drifted sensor adds.
  float fault_sd = 3;              ///< A strut this far out is taken as faulty, and spares the others.
};

inline constexpr Tuning kTuning{};

}  // namespace strutd::vehicle
