#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace strutd {

/// Reasons to doubt an estimate, as a mask. The values are those of strutd.v1.Flag.
using Flags = std::uint32_t;

namespace flag {
inline constexpr Flags kWarmingUp = 1U << 0;       ///< Too soon after a start, a long gap or a clock jump.
inline constexpr Flags kGap = 1U << 1;             ///< Samples are missing close by, and were bridged.
inline constexpr Flags kSensorFault = 1U << 2;     ///< The reading is missing, not a number, or frozen.
inline constexpr Flags kOutOfRange = 1U << 3;      ///< The reading is saturated or impossible.
inline constexpr Flags kEndStop = 1U << 4;         ///< The strut is topped out or bottomed.
inline constexpr Flags kWheelLift = 1U << 5;       ///< The wheel carries next to nothing.
inline constexpr Flags kQuasiStatic = 1U << 6;     ///< The sample rate is too low to show wheel hop.
inline constexpr Flags kOutsideTable = 1U << 7;    ///< The lookup method's input left its table.
inline constexpr Flags kInferred = 1U << 8;        ///< The load comes from the balance of the other wheels.
inline constexpr Flags kShortLookahead = 1U << 9;  ///< The data ended within the look-ahead.
inline constexpr Flags kWrongRate = 1U << 10;      ///< A CAN bus does not keep to the profile's rate.
inline constexpr Flags kImplausible = 1U << 11;    ///< Physics forbids the result; the estimator restarts.
inline constexpr Flags kClockOff = 1U << 12;       ///< The sender's clock is far from the daemon's.
inline constexpr Flags kInputRejected = 1U << 13;  ///< An optional input disagrees, and is not used.
inline constexpr Flags kTooSlowToWarn = 1U << 14;  ///< Samples are too far apart to warn in time.

/// The sensor says nothing reliable about its strut.
inline constexpr Flags kBadReading = kSensorFault | kOutOfRange;
}  // namespace flag

/// By bit number.
inline constexpr std::array<std::string_view, 15> kFlagNames = {
    "warming_up", "gap",          "sensor_fault",  "out_of_range",   "end_stop",
    "wheel_lift", "quasi_static", "outside_table", "inferred",       "short_lookahead",
    "wrong_rate", "implausible",  "clock_off",     "input_rejected", "too_slow_to_warn"};

}  // namespace strutd
