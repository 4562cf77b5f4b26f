#pragma once

#include <cstddef>

#include "core/estimate/observer/observer_model.h"

// What happens to a strut's lane between samples: starting it, and tuning it to the oil and the road.
namespace strutd::observer {

/// Puts a lane at rest at this pressure. `lane` may be a spare one.
void SettleStrut(const ObserverModel& model, ObserverState& state, std::size_t lane, float pressure_pa,
                 float temperature_c);

void SetOilTemperature(const ObserverModel& model, ObserverState& state, float temperature_c);

/// Consumes the sums of the wheels' motion, and picks each one's smoother for its operating point and the
/// road.
void TuneSmoothers(const ObserverModel& model, ObserverState& state);

}  // namespace strutd::observer
