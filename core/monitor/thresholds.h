#pragma once

namespace strutd {

class TomlTable;

/// The [monitor] table of the configuration; its keys are these names. docs/monitors.md explains each.
struct MonitorThresholds {
  // Rollover. LTRs are magnitudes.
  double caution_ltr = 0.6;           ///< Predicted LTR.
  double warning_ltr = 0.7;           ///< Predicted LTR.
  double ltr_hysteresis = 0.1;        ///< A level ends this far below where it began,
  double rollover_hold_s = 2.0;       ///< once the predicted LTR has stayed there this long.
  double prediction_horizon_s = 1.5;  ///< How far ahead the LTR's trend is carried.

  // Payload, as shares of the rated payload.
  double min_pass_share = 0.05;  ///< The smallest step that counts as a bucket pass.
  double empty_share = 0.1;      ///< Below this the truck is empty.
  double overload_share = 1.2;   ///< Above this a load raises an event.

  // Frame and road.
  double severe_hit_ratio = 2.0;  ///< A wheel's load over its running mean.

  // Strut and sensor health.
  double low_charge_ratio = 0.8;  ///< Gas charge over the profile's.
  double excess_charge_ratio = 1.25;
  double end_stop_hits_per_minute = 10;
  double dead_sensor_s = 5;          ///< Without a good reading.
  double sensor_drift_share = 0.02;  ///< Of full scale.

  bool operator==(const MonitorThresholds&) const = default;
};

/// An absent key keeps its value in `base`. Throws InputError.
[[nodiscard]] MonitorThresholds ReadMonitorThresholds(const TomlTable& table,
                                                      const MonitorThresholds& base = {});

}  // namespace strutd
