#pragma once

#include <cmath>
#include <cstdint>
#include <memory>

#include "core/estimate/observer/load_lanes.h"
#include "core/estimate/vehicle/vehicle_filter.h"

namespace strutd::observer {

/// Turns the struts' forces into loads: it averages samples for the vehicle filter, and hands what that finds
/// to the load step. What the filter writes to an Estimate stands until its next step.
class BodyLayer {
 public:
  BodyLayer(const ObserverModel& model, LoadLanes* lanes);

  void Restart();

  /// Call it after each strut step. The masks are those of vehicle::Readings.
  void Step(const LaneSteps& steps, ObserverState& state, std::uint32_t blind, std::uint32_t saturated,
            Estimate& out) {
    inputs_.Add(out);
    blind_ |= blind;
    saturated_ |= saturated;
    if (--until_step_ == 0) StepFilter(state, out);
    steps.step_loads(*model_, state, lanes_, body_, out);
    if (filter_.AnyHidden()) [[unlikely]]
      MendStruts(state, out);
    out.rejected_signals = filter_.Rejected();
    if (std::isnan(out.lateral_mps2) || (out.rejected_signals & SignalBit(Signal::kLateral)) != 0)
      out.lateral_mps2 = filter_.Belief()[vehicle::kLateral];
  }

  [[nodiscard]] vehicle::VehicleFilter& Filter() { return filter_; }
  [[nodiscard]] const vehicle::VehicleFilter& Filter() const { return filter_; }

 private:
  void StepFilter(ObserverState& state, Estimate& out);
  [[nodiscard]] vehicle::Readings TakeReadings(ObserverState& state, const Estimate& out);
  void HandOver(ObserverState& state);
  void MendStruts(ObserverState& state, Estimate& out) const;

  const ObserverModel* model_;
  LoadLanes* lanes_;
  std::shared_ptr<const vehicle::Truck> truck_;
  int samples_per_step_;
  int until_step_ = 0;
  vehicle::InputMeans inputs_;
  BodyBalance body_;
  // A wheel that was blind at any time of a step is blind for all of it.
  std::uint32_t blind_ = 0;
  std::uint32_t saturated_ = 0;
  vehicle::VehicleFilter filter_;
};

}  // namespace strutd::observer
