#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "core/estimate/estimate.h"

namespace strutd {

/// The values are those of strutd.v1.EventKind, and are stored: never renumber them.
enum class EventKind {
  kRolloverCaution = 1,    ///< value: predicted LTR
  kRolloverWarning = 2,    ///< value: predicted LTR
  kRolloverCleared = 3,    ///< value: the episode's peak LTR
  kBucketPass = 4,         ///< value: the pass's mass, kg
  kOverload = 5,           ///< value: payload over rated payload
  kSevereHit = 6,          ///< value: peak wheel load over its running mean
  kLowGasCharge = 7,       ///< value: charge over the profile's
  kExcessGasCharge = 8,    ///< value: charge over the profile's
  kCollapsedStrut = 9,     ///< value: pressure, Pa
  kFrequentEndStops = 10,  ///< value: hits a minute
  kDeadSensor = 11,        ///< value: seconds without a good reading
  kDriftingSensor = 12,    ///< value: the drift, Pa
  kFaultCleared = 13,      ///< value: the EventKind that no longer holds
  kUnsafeTip = 14,         ///< value: stability margin; see Event::tip_cause
  kMovingBodyUp = 15,      ///< value: speed, m/s
  kOverturned = 16,        ///< value: LTR
  kRejectedInput = 17,     ///< value: the Signal
  kSilentAtRisk = 18,      ///< value: the last LTR
  kSaturatedSensor = 19,   ///< value: seconds at full scale
};

/// By value; these names appear in tables, CSV, JSON and metrics.
inline constexpr std::array<std::string_view, 20> kEventKindNames = {
    "unknown",           "rollover_caution", "rollover_warning",   "rollover_cleared",
    "bucket_pass",       "overload",         "severe_hit",         "low_gas_charge",
    "excess_gas_charge", "collapsed_strut",  "frequent_end_stops", "dead_sensor",
    "drifting_sensor",   "fault_cleared",    "unsafe_tip",         "moving_body_up",
    "overturned",        "rejected_input",   "silent_at_risk",     "saturated_sensor"};

enum class Severity { kInfo = 1, kCaution = 2, kWarning = 3 };

/// Why a tip is unsafe. The values are those of strutd.v1.TipCause.
enum class TipCause { kNone = 0, kSlope = 1, kLoadAside = 2, kLoadStuck = 3 };

/// WGS 84; not a number where it is unknown.
struct Position {
  double latitude_deg = kMissing;
  double longitude_deg = kMissing;
};

struct Event {
  static constexpr int kWholeVehicle = -1;

  std::int64_t time_ns = 0;
  EventKind kind = EventKind::kRolloverCaution;
  Severity severity = Severity::kInfo;
  int wheel = kWholeVehicle;
  double value = 0;
  Flags flags = 0;  ///< Of the estimates behind it.
  TipCause tip_cause = TipCause::kNone;
  Position position{};
};

/// The 10/10/20 policy: the mean payload stays within the rating, at most 10 % of loads exceed 110 % of it,
/// and none exceeds 120 %. The values are those of strutd.v1.PayloadVerdict.
enum class PayloadVerdict { kWithin110 = 1, kOver110 = 2, kOver120 = 3 };

inline constexpr WheelValues kMissingWheelValues = [] {
  WheelValues values{};
  values.fill(kMissing);
  return values;
}();

/// From the first bucket to the end of tipping. Distance and TKPH count from the end of the last cycle, so
/// they cover the empty run too; they are kMissing without the truck's speed.
struct HaulCycle {
  std::int64_t loading_start_ns = 0;
  std::int64_t hauling_start_ns = 0;
  std::int64_t tipping_start_ns = 0;
  std::int64_t end_ns = 0;
  int passes = 0;
  float payload_kg = 0;
  bool weighed_moving = false;  ///< False if the truck never moved laden, so that seal friction may bias it.
  float payload_offset_x_m = 0;
  float payload_offset_y_m = 0;
  float carry_back_kg = 0;
  PayloadVerdict verdict = PayloadVerdict::kWithin110;
  float share_over_110 = 0;  ///< Of this vehicle's recent cycles.
  bool policy_met = true;    ///< All three rules, over this vehicle's recent cycles.
  float distance_m = kMissing;
  float peak_ltr = 0;  ///< In magnitude.
  // Peak magnitudes while hauling, as shares of the gross weight.
  float peak_rack = 0;
  float peak_pitch = 0;
  float peak_bias = 0;
  Flags flags = 0;  ///< Every flag raised during the cycle.
  std::size_t wheel_count = 0;
  WheelValues tkph{};                      ///< Tonne-kilometres an hour.
  WheelValues dynamic_load_coefficient{};  ///< Standard deviation of the load over its mean, while moving.
  bool partial = false;                    ///< Some of it was not seen, so it stays out of the policy.
  Position loading_position{};
  Position tipping_position{};
  // Each strut's health as the cycle ends, if it alone is at fault; kMissing where it cannot be told.
  WheelValues charge_ratio = kMissingWheelValues;  ///< Gas charge over the profile's.
  WheelValues sensor_drift_pa = kMissingWheelValues;
};

/// Receives what the monitors find.
class RecordSink {
 public:
  virtual ~RecordSink() = default;
  virtual void OnEvent(const Event& /*event*/) {}
  virtual void OnCycle(const HaulCycle& /*cycle*/) {}
};

}  // namespace strutd
