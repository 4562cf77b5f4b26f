#pragma once

#include "core/estimate/paper/strutd_wheel.h"
#include "core/model/profile.h"

namespace strutd::paper {

inline constexpr double kWheelHopHz = 10.0;

/// Its taps give the two derivatives of a strut's pressure, `lag_samples` ago, with the least mean square
/// error (a Wiener filter). They undo the sensor's filter as far as its noise allows, are exact for a
/// pressure that rises steadily, and trust the signal less as the look-ahead or the sample rate falls. They
/// expect little motion above `band_hz`.
[[nodiscard]] StrutdSmoother DesignSmoother(const Strut& strut, const Sensor& sensor, double period_s,
                                            int lag_samples, double band_hz = kWheelHopHz);

}  // namespace strutd::paper
