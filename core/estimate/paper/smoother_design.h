#pragma once

#include <vector>

#include "core/estimate/paper/strutd_wheel.h"
#include "core/model/profile.h"

namespace strutd::paper {

/// The taps that give a strut's pressure and its two derivatives, `lag_samples` ago, with the least mean
/// square error (a Wiener filter). They undo the sensor's filter as far as its noise allows, are exact for a
/// pressure that rises steadily, and trust the signal less as the look-ahead or the sample rate falls.
[[nodiscard]] std::vector<StrutdTap> DesignSmoother(const Strut& strut, const Sensor& sensor, double period_s,
                                                    int lag_samples);

}  // namespace strutd::paper
