#pragma once

#include "core/estimate/vehicle/balance.h"

namespace strutd::vehicle {

/// Sets the whole truck's centre of gravity in `out`, and returns the stability margin.
///
/// The specific force through that centre meets the ground at one point. `side` and `end` are the shares of
/// the way that this point has gone, from where it lies with the load in its place on level ground, to the
/// tyres at the side and to the first or last axle. Then
///   margin = 1 - sqrt(side^2 + end^2),
/// which rounds the corners off: a truck with a light front goes over a rear corner before either edge is
/// reached.
[[nodiscard]] float JudgeStability(const Truck& truck, const Balance& balance, const Kalman& state,
                                   VehicleState& out);

}  // namespace strutd::vehicle
