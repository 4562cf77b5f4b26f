#pragma once

#include <array>
#include <limits>
#include <string_view>
#include <type_traits>

#include "core/estimate/sample.h"
#include "core/model/temperature_range.h"
#include "core/signals/units.h"

// The one place that names each optional input. Files, CAN, gRPC and the client library all go by it.
namespace strutd {

/// Reads and writes one member of a Sample.
struct SignalAccess {
  double (*get)(const Sample& sample);
  void (*set)(Sample& sample, double value);
};

template <auto kMember>
inline constexpr SignalAccess kAccessTo = [] {
  constexpr auto kPlace = [](auto& sample) -> auto& {
    if constexpr (std::is_invocable_v<decltype(kMember), Sample&>) {
      return sample.*kMember;
    } else {
      return sample.auxiliary.*kMember;
    }
  };
  using Place = decltype(kPlace);
  return SignalAccess{[](const Sample& sample) -> double { return Place{}(sample); },
                      [](Sample& sample, double value) { Place{}(sample) = value; }};
}();

struct SignalRow {
  Signal signal;
  std::string_view name;  ///< As --column and messages call it.
  Dimension dimension;    ///< kNone is taken as it stands.
  std::string_view unit;  ///< Of the value in a Sample, and of `min` and `max`.
  double min;
  double max;
  double hold_s;               ///< How long a reading stands in for those that are missing after it.
  std::string_view spellings;  ///< Of its column, as Heading::KeyIn() takes them.
  std::string_view can_key;    ///< In a profile's [can] table.
  int sample_batch_field;      ///< Its number in strutd.v1.SampleBatch.
  SignalAccess access;
};

inline constexpr double kHeldForEver = std::numeric_limits<double>::infinity();

/// In the order of Signal.
inline constexpr auto kSignalTable = std::to_array<SignalRow>({
    {Signal::kTemperature, "temperature", Dimension::kTemperature, "degC", kColdestC, kHottestC, kHeldForEver,
     " temperature temp ", "temperature", 7, kAccessTo<&Sample::temperature_c>},
    {Signal::kSpeed, "speed", Dimension::kSpeed, "m/s", -100, 100, 2,
     " speed vehiclespeed truckspeed groundspeed gpsspeed roadspeed velocity v ", "speed", 8,
     kAccessTo<&Sample::speed_mps>},
    {Signal::kLateral, "lateral", Dimension::kAcceleration, "m/s2", -30, 30, 0.25,
     " lateral lateralacceleration lateralaccel lateralacc lataccel latacc ay accy accely ",
     "lateral_acceleration", 9, kAccessTo<&Sample::lateral_mps2>},
    {Signal::kAccelX, "accel_x", Dimension::kAcceleration, "m/s2", -30, 30, 0.25,
     " accelx accx ax longitudinalacceleration longaccel ", "longitudinal_acceleration", 15,
     kAccessTo<&AuxiliaryInputs::accel_x_mps2>},
    {Signal::kAccelZ, "accel_z", Dimension::kAcceleration, "m/s2", -30, 50, 0.25,
     " accelz accz az verticalacceleration vertaccel ", "vertical_acceleration", 16,
     kAccessTo<&AuxiliaryInputs::accel_z_mps2>},
    {Signal::kYawRate, "yaw_rate", Dimension::kAngularRate, "rad/s", -3, 3, 0.25, " yawrate gyroz ",
     "yaw_rate", 17, kAccessTo<&AuxiliaryInputs::yaw_rate_radps>},
    {Signal::kPitch, "pitch", Dimension::kAngle, "rad", -3.2, 3.2, 1, " pitch pitchangle ", "pitch", 18,
     kAccessTo<&AuxiliaryInputs::pitch_rad>},
    {Signal::kRoll, "roll", Dimension::kAngle, "rad", -3.2, 3.2, 1, " roll rollangle ", "roll", 19,
     kAccessTo<&AuxiliaryInputs::roll_rad>},
    {Signal::kBodyAngle, "body_angle", Dimension::kAngle, "rad", -0.2, 1.6, 2,
     " bodyangle hoistangle trayangle dumpangle ", "body_angle", 20,
     kAccessTo<&AuxiliaryInputs::body_angle_rad>},
    {Signal::kBodyUp, "body_up", Dimension::kNone, "", 0, 1, kHeldForEver, " bodyup bodyraised trayup ",
     "body_up", 21, kAccessTo<&AuxiliaryInputs::body_up>},
    {Signal::kLatitude, "latitude", Dimension::kNone, "deg", -90, 90, 5, " latitude lat gpslatitude ",
     "latitude", 22, kAccessTo<&AuxiliaryInputs::latitude_deg>},
    {Signal::kLongitude, "longitude", Dimension::kNone, "deg", -180, 180, 5,
     " longitude lon long lng gpslongitude ", "longitude", 23, kAccessTo<&AuxiliaryInputs::longitude_deg>},
});

[[nodiscard]] constexpr const SignalRow& RowOf(Signal signal) {
  return kSignalTable.at(static_cast<std::size_t>(signal));
}

}  // namespace strutd
